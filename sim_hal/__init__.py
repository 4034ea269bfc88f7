"""The true plant, the simulated HAL that stands in for the hardware, and its emulators."""
