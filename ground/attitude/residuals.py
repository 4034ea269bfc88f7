"""Measurements against an attitude history, and how they change with it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from flight.maths.arrays import Array
from ground.attitude.arc import Arc


class Residuals(NamedTuple):
    """r = H δθ + C a + noise,  for a small turn δθ of the body and misalignments a."""

    #: r: the turn, in body axes, that would bring the attitude onto each measurement.
    turn_rad: Array
    #: H: the projection onto the axes that each measurement can see a turn about.
    visible: Array
    #: C: it has three columns for each sensor, about the sensor's own axes.
    by_alignment: Array


def residuals(arc: Arc, attitude: Rotation) -> Residuals:
    measured = arc.measured
    from_reference = attitude[measured.tick].inv()
    expected = from_reference.apply(measured.in_reference)
    normal = np.cross(measured.in_body, expected)
    sine = np.linalg.norm(normal, axis=1)
    angle = np.arctan2(sine, np.sum(measured.in_body * expected, axis=1))
    turn_rad = np.where(
        measured.is_whole[:, None],
        (from_reference * Rotation.from_quat(measured.attitude_xyzw)).as_rotvec(),
        normal * (angle / np.where(sine > 0.0, sine, 1.0))[:, None],
    )
    visible = np.eye(3) - expected[:, :, None] * expected[:, None]
    count = len(visible)
    by_alignment = np.zeros((count, 3, len(arc.sensors), 3))
    to_body = Rotation.from_quat(measured.to_body_xyzw).as_matrix()
    by_alignment[np.arange(count), :, measured.sensor] = visible @ to_body
    return Residuals(turn_rad, visible, by_alignment.reshape(count, 3, -1))


def alignment_sigmas_rad(arc: Arc) -> Array:
    """The stated uncertainty of each of the misalignments a."""
    return np.ravel([sensor.alignment_rad for sensor in arc.sensors])
