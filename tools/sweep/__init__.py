"""Grids and Monte Carlo studies: one scenario, run many times with different settings."""
