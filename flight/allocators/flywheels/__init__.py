"""Wheels that steer the body and store its energy (Tsiotras, Shen and Hall, 1999)."""
