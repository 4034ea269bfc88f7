"""Orbits, the ephemeris and the sky, which only spacecraft in orbit need."""
