"""Fits a rig's thrust, inertia ratio, gyro bias and imbalance to a logged run."""
