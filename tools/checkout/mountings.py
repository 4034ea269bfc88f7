"""Finds how the sensors are mounted, from turns that both of them measured."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from config.drivers import AttitudeInput
from flight.maths.rotations import (
    Quat,
    conjugate,
    from_euler,
    multiply,
    rotate,
    rotation_between,
    to_euler,
    unrotate,
)
from flight.maths.vectors import Vec3, dot, norm, radians, sub
from tools.checkout.finding import Finding
from tools.launch.mounting import to_z_up

_Z: Vec3 = (0.0, 0.0, 1.0)
_HAND_TOLERANCE_DEG = 15.0
_GYRO_SCALE_TOLERANCE = 0.25  # the hand's: it still shows degrees taken for radians
_MOUNTING_TOLERANCE_DEG = 1.0
_MISFIT_TOLERANCE = 0.05
_UPS = ("z", "y", "-z", "-y")


class Turn(NamedTuple):
    #: What the operator was asked for, as a rotation vector in the body.
    asked_rad: Vec3
    #: The integral of each of the gyro's rates, and the rotation that they add up to.
    swept_rad: Vec3
    gyro_rad: Vec3
    gyro_fault: str | None
    #: The attitude sensor's own quaternions.
    before: Quat | None
    after: Quat | None


def gyro_mounting(turns: Sequence[Turn], stated_deg: Vec3) -> Finding:
    """A hand shows only which way the axes point, so the answer is in quarter turns."""
    if fault := next((turn.gyro_fault for turn in turns if turn.gyro_fault), None):
        return Finding("gyro_mounting", False, fault, "turn it more slowly")
    found, misfit = _best_rotation([t.gyro_rad for t in turns], [t.asked_rad for t in turns])
    if not misfit <= _GYRO_SCALE_TOLERANCE:
        angles = ", ".join(f"{math.degrees(norm(turn.gyro_rad)):.0f}°" for turn in turns)
        return Finding(
            "gyro_mounting",
            False,
            f"it read turns of {angles}, and no mounting fits them to those asked for",
            "try again, and check that the driver gives rad/s about right-handed axes",
        )
    error_deg = _angle_deg(found, from_euler(*radians(stated_deg)))
    square = min(Rotation.create_group("O").as_quat(), key=lambda q: _angle_deg(found, tuple(q)))
    best = tuple(square) if _angle_deg(found, tuple(square)) <= _HAND_TOLERANCE_DEG else found
    return Finding(
        "gyro_mounting",
        error_deg <= _HAND_TOLERANCE_DEG,
        f"{error_deg:.0f}° from that stated (limit {_HAND_TOLERANCE_DEG:g}): "
        f"mounting_deg = {_euler_text(best, 0)}",
        "put this in [hardware.gyro]",
    )


def attitude_mounting(turns: Sequence[Turn], gyro_deg: Vec3, stated: AttitudeInput) -> Finding:
    """Each turn's rotation vector is `b` to the gyro and `a` to the sensor, with  b = M a.

    The rig was level before the first turn, which shows the tracker's up.
    """
    name, level = "attitude_mounting", turns[0].before
    seen = [rotation_between(t.before, t.after) for t in turns if t.before and t.after]
    if level is None or len(seen) < len(turns):
        return Finding(name, False, "no reading at the end of a turn", "keep the rig in view")
    gyro_to_body = from_euler(*radians(gyro_deg))
    to_body, misfit = _best_rotation(seen, [rotate(gyro_to_body, turn.gyro_rad) for turn in turns])
    if not misfit <= _MISFIT_TOLERANCE:
        return Finding(
            name,
            False,
            f"no mounting fits: a turn differs from the gyro's by {misfit:.0%}",
            "look for swapped markers, and check that the quaternion is scalar-last, "
            "right-handed, and from the sensor to the world",
        )
    vertical = rotate(level, unrotate(to_body, _Z))
    up = max(_UPS, key=lambda each: dot(rotate(to_z_up(each), vertical), _Z))
    if dot(rotate(to_z_up(up), vertical), _Z) < math.cos(math.radians(_HAND_TOLERANCE_DEG)):
        measured = "the level rig's yaw axis is along neither y nor z of the tracker"
        return Finding(name, False, measured, "set the tracker's ground plane, and start level")
    found = multiply(to_body, conjugate(to_z_up(up)))
    error_deg = _angle_deg(found, from_euler(*radians(stated.mounting_deg)))
    return Finding(
        name,
        up == stated.up and error_deg <= _MOUNTING_TOLERANCE_DEG,
        f"{error_deg:.2f}° from that stated (limit {_MOUNTING_TOLERANCE_DEG:g}), fits to "
        f'{misfit:.1%}: up = "{up}", mounting_deg = {_euler_text(found, 2)}',
        "put these in [hardware.attitude_sensor]",
    )


def _best_rotation(sources: Sequence[Vec3], targets: Sequence[Vec3]) -> tuple[Quat, float]:
    """Wahba's problem. Also the worst misfit, as a share of its vector's length."""
    vectors = np.array([sources, targets])
    if not np.isfinite(vectors).all() or np.linalg.matrix_rank(vectors, 1e-3).min() < 2:
        return (0.0, 0.0, 0.0, 1.0), math.inf
    x, y, z, w = Rotation.align_vectors(targets, sources)[0].as_quat().tolist()
    misfits = (
        norm(sub(rotate((x, y, z, w), source), target)) / max(norm(target), norm(source), 1e-9)
        for source, target in zip(sources, targets, strict=True)
    )
    return (x, y, z, w), max(misfits)


def _angle_deg(one: Quat, other: Quat) -> float:
    return math.degrees(norm(rotation_between(one, other)))


def _euler_text(rotation: Quat, decimals: int) -> str:
    angles = (f"{math.degrees(angle):z.{decimals}f}" for angle in to_euler(rotation))
    return f"[{', '.join(angles)}]"
