"""The multiplicative Kalman filter. `mekf` is the arithmetic, and each `Aid` feeds it a sensor."""
