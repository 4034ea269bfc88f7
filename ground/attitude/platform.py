"""Carries the body's attitude uncertainty through a two-axis gimballed platform."""

import numpy as np
from scipy.spatial.transform import Rotation

from config.optics import RAD_PER_ARCSEC, Platform
from flight.maths.arrays import Array


def platform_covariance(body: Array, platform: Platform) -> Array:
    """P = M (P_body + P_base) Mᵀ + P_gimbals + P_instrument,  in the instrument's axes (rad²).

    M takes body vectors through α about y and then β about x. An error in β is about the
    instrument's x, and one in α is about the body's y.
    """
    to_instrument = Rotation.from_euler("YX", platform.angles_deg, degrees=True).as_matrix().T
    alpha_arcsec, beta_arcsec = platform.angle_noise_arcsec
    in_body = body + _variances(platform.base_alignment_arcsec) + _variances((0, alpha_arcsec, 0))
    own = _variances(platform.instrument_alignment_arcsec) + _variances((beta_arcsec, 0, 0))
    return np.asarray(to_instrument @ in_body @ to_instrument.T + own)


def _variances(sigmas_arcsec: tuple[float, float, float]) -> Array:
    return np.diag(np.square(np.multiply(sigmas_arcsec, RAD_PER_ARCSEC)))
