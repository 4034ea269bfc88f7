"""Rest-to-rest slews that pass a vehicle's momentum among three wheels, after Schultz (1995)."""
