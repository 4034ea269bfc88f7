"""Brings the body to rest on its wheels, with no law, estimator or allocator. Part of safe mode."""
