"""Figures that only some runs have.

Each module has `draw(run) -> Figure | None`, and its name ends the name of the figure's file.
"""
