"""The motors, the DAQ and the sensors as their wires show them, in a process of their own.

They are written from the makers' documents and share nothing with `hal.drivers`, so that a
mistake on one side is not hidden by the same mistake on the other.
"""
