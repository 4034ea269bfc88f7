"""The limits on valves and wheels. Part of the pure core."""
