"""What flight and the ground say to each other, each thing declared once.

A client script loads this package, so it imports nothing else of the project.
"""
