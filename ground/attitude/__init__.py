"""Attitude determination on the ground: the batch solution, sensor alignment and error budgets."""
