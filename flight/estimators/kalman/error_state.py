"""The filter's error state, and how it evolves while the gyro is integrated."""

import math

import numpy as np

from flight.maths.arrays import Array
from flight.maths.vectors import Mat3, Vec3, norm

#: Where each error lies in the state, and so in the columns of a Jacobian.
ATTITUDE = slice(0, 3)
BIAS = slice(3, 6)
#: The gyro's scale and cross-axis errors: a matrix, row by row.
RESPONSE = slice(6, 15)
#: The attitude sensor's latency.
LATENCY = 15
STATES = 16

_EYE = np.eye(STATES)
_SMALL_TURN_RAD = 1e-4


def transition(turn_rad: Vec3, duration_s: float, scaled_rad: Vec3) -> Array:
    """Φ over a steady turn, exact for a turn of any size. δM acts on `scaled_rad` of it."""
    angle = norm(turn_rad)
    if angle < _SMALL_TURN_RAD:
        first, second, third = 1.0, 1.0 / 2.0, 1.0 / 6.0
    else:
        first, second = math.sin(angle) / angle, 2.0 * (math.sin(0.5 * angle) / angle) ** 2
        third = (1.0 - first) / angle**2
    step = _EYE.copy()
    step[ATTITUDE, :LATENCY] = [
        (*back, *gyro_sensitivity(mean, duration_s, scaled_rad))
        for back, mean in zip(
            _series(turn_rad, first, second), _series(turn_rad, second, third), strict=True
        )
    ]
    return step


def gyro_sensitivity(axis: Vec3, duration_s: float, turn_rad: Vec3) -> tuple[float, ...]:
    """What δb and δM add to the attitude's error about one axis, over a time and a turn."""
    (a, b, c), (x, y, z) = axis, turn_rad
    a, b, c = -a, -b, -c
    return (
        *(a * duration_s, b * duration_s, c * duration_s),
        *(a * x, a * y, a * z, b * x, b * y, b * z, c * x, c * y, c * z),
    )


def _series(turn_rad: Vec3, once: float, twice: float) -> Mat3:
    """I - once [θ×] + twice [θ×]²."""
    x, y, z = turn_rad
    xy, yz, zx = twice * x * y, twice * y * z, twice * z * x
    xx, yy, zz = twice * x * x, twice * y * y, twice * z * z
    return (
        (1.0 - yy - zz, xy + once * z, zx - once * y),
        (xy - once * z, 1.0 - zz - xx, yz + once * x),
        (zx + once * y, yz - once * x, 1.0 - xx - yy),
    )
