"""Orbit determination from a log: angles between stars and near bodies, and range rate."""
