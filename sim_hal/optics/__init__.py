"""The simulated optical sensors."""
