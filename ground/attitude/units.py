"""From radians to what the reports give."""

import numpy as np

from config.optics import RAD_PER_ARCSEC
from flight.maths.arrays import Array
from flight.maths.vectors import Vec3, vec3


def arcsec(angles_rad: Array) -> Vec3:
    return vec3(angles_rad / RAD_PER_ARCSEC)


def rms_arcsec(rows_rad: Array) -> Vec3:
    return arcsec(np.sqrt(np.mean(rows_rad**2, axis=0)))


def three_sigma_arcsec(covariance_rad2: Array) -> Vec3:
    """Of the first three states."""
    return arcsec(3.0 * np.sqrt(np.diag(covariance_rad2)[:3]))
