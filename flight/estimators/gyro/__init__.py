"""What the estimators do to the gyro's readings: calibration, spike rejection and smoothing."""
