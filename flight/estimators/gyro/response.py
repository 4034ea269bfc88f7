"""A gyro's scale error, misalignment and skew, as one matrix and as the settings give them."""

from typing import NamedTuple

import numpy as np

from flight.maths.arrays import Array
from flight.maths.rotations import from_axes, from_rotation_vector, to_matrix, to_rotation_vector
from flight.maths.vectors import Mat3, Vec3, mat3, radians, vec3

#: The two gyro axes whose angle each skew describes: pitch-yaw, yaw-roll and roll-pitch.
_PAIRS = (1, 2, 0), (2, 0, 1)


class Response(NamedTuple):
    """The gyro reads  K ω  plus its bias. Row i of K is sensing axis i, times its gain."""

    scale_error_pct: Vec3
    #: The rotation from the body's axes to the square triad nearest to the sensing axes.
    misalignment_deg: Vec3
    #: How far short of a right angle each pair of sensing axes is.
    skew_deg: Vec3

    def matrix(self) -> Array:
        cosines = np.zeros((3, 3))
        cosines[_PAIRS] = np.sin(radians(self.skew_deg))
        values, vectors = np.linalg.eigh(np.eye(3) + cosines + cosines.T)
        skewed = vectors * np.sqrt(values) @ vectors.T
        turned = np.array(to_matrix(from_rotation_vector(radians(self.misalignment_deg))))
        gains = 1.0 + np.array(self.scale_error_pct) / 100.0
        return np.asarray(gains[:, None] * skewed @ turned.T)

    def correction(self) -> Mat3 | None:
        """K⁻¹, which turns a reading into the body's rate. None if it would change nothing."""
        return mat3(np.linalg.inv(self.matrix())) if any(map(any, self)) else None


def response_of(matrix: Array) -> Response:
    """The inverse of `Response.matrix`, by polar decomposition."""
    gains = np.linalg.norm(matrix, axis=1)
    axes = matrix / gains[:, None]
    left, _, right = np.linalg.svd(axes)
    turn_rad = to_rotation_vector(from_axes(*mat3(left @ right)))
    skews_rad = np.arcsin(np.clip((axes @ axes.T)[_PAIRS], -1.0, 1.0))
    return Response(
        vec3(100.0 * (gains - 1.0)), vec3(np.degrees(turn_rad)), vec3(np.degrees(skews_rad))
    )
