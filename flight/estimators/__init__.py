"""Estimators of attitude and rate, chosen by `estimator.name`."""
