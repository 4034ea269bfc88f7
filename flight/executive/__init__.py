"""Command dispatch, the modes, and the catalog of algorithms. Part of the pure core."""
