"""Typed settings, their loader, and the shipped vehicles and scenarios."""
