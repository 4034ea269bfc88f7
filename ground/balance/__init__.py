"""Finds a rig's centre of mass from free swings, and says how to trim it."""
