"""A gyro's noise, bias, scale and misalignment, from a lab's own CSV recording of it."""
