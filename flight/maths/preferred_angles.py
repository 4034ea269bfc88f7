"""Gimbal angles from which a steady torque meets no singularity (Oh and Vadali, 1988).

Pseudo-inverse steering is reversible. So a path that is integrated backward, from saturation down
to zero momentum, ends at angles from which the same torque leads all the way up again.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flight.maths.cmg_array import CmgArray
from flight.maths.vectors import ZERO, Vec3, dot, largest, norm, scale, sub, unit

#: How far inside saturation a path starts, as shares of it. The first is the usual one; near a
#: gimbal's axis the envelope is dented, and the others are needed.
_START_SHARES = (0.998, 0.98, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5)
_NUDGE_RAD = 0.05
_STEP_RAD = 0.02
_MAX_STEPS = 1000
_SINGULAR_DETERMINANT = 1e-6


@dataclass(frozen=True)
class Preferred:
    angles_rad: tuple[float, ...]
    #: The momentum to which they lead, in units of one rotor's.
    momentum: float
    #: The most that a gimbal turns for each unit of momentum, in the first nine tenths of the way.
    steepest_rad: float


def preferred_angles(cmg_array: CmgArray, direction: Vec3) -> Preferred | None:
    """For momentum that grows along `direction`. None if every path meets a singularity.

    Each way of leaving saturation gives a path. That with the lowest gimbal rates is chosen.
    """
    direction = unit(direction)
    saturated = _saturated_angles(cmg_array, direction)
    most = dot(cmg_array.momentum(saturated), direction)
    for share in _START_SHARES:
        top = scale(direction, share * most)
        starts = filter(None, (_settle(cmg_array, angles, top) for angles in _nudged(saturated)))
        paths = [path for start in starts if (path := _descend(cmg_array, start, top))]
        if paths:
            # Rounded, so that the last bit does not choose between mirror images.
            return min(paths, key=lambda path: round(path.steepest_rad, 6))
    return None


def _saturated_angles(cmg_array: CmgArray, direction: Vec3) -> list[float]:
    """Each rotor leans as far as it can toward the envelope's normal n, where `direction` meets it.

    That normal minimises  Σ|gᵢ × n|  for  n · direction = 1,  found by reweighted least squares.
    """
    planes, normal = np.array(cmg_array.planes), np.array(direction)
    for _ in range(200):
        weights = 1.0 / np.maximum(np.linalg.norm(planes @ normal, axis=1), 1e-9)
        normal = np.linalg.pinv(np.einsum("i,ijk,ijl->kl", weights, planes, planes)) @ direction
        normal /= max(float(np.linalg.norm(normal)), 1e-30)
    return [math.atan2(at_90, at_0) for at_0, at_90 in planes @ normal]


def _nudged(angles: Sequence[float]) -> Iterator[list[float]]:
    """Each gimbal, and each with each of the next two, moved either way."""
    count = len(angles)
    for first, ahead in itertools.product(range(count), range(min(count, 3))):
        for signs in itertools.product((1, -1), repeat=2 if ahead else 1):
            nudged = list(angles)
            for index, sign in zip((first, (first + ahead) % count), signs, strict=False):
                nudged[index] += sign * _NUDGE_RAD
            yield nudged


def _settle(cmg_array: CmgArray, angles: Sequence[float], momentum: Vec3) -> list[float] | None:
    """Angles nearby that hold `momentum`, by Newton's method."""
    for _ in range(50):
        missing, jacobian = sub(momentum, cmg_array.momentum(angles)), cmg_array.jacobian(angles)
        if jacobian.determinant < _SINGULAR_DETERMINANT:
            return None
        if norm(missing) < 1e-9:
            return list(angles)
        turns = jacobian.solve(missing)
        angles = _moved(angles, turns, min(1.0, _NUDGE_RAD / largest(turns)))
    return None


def _descend(cmg_array: CmgArray, angles: Sequence[float], top: Vec3) -> Preferred | None:
    """Integrates  dσ = C⁺dH  from the momentum `top` to zero, by the midpoint rule."""
    height, down, steepest = norm(top), scale(unit(top), -1.0), 0.0
    left, before = height, None
    for _ in range(_MAX_STEPS):
        slopes = _slopes(cmg_array, angles, down)
        # Slopes that reverse have stepped over a singularity.
        if not slopes or (before and np.dot(slopes, before) < 0.0):
            return None
        if left < 0.9 * height:
            steepest = max(steepest, largest(slopes))
        step = min(left, _STEP_RAD / largest(slopes))
        if not (before := _slopes(cmg_array, _moved(angles, slopes, 0.5 * step), down)):
            return None
        angles, left = _moved(angles, before, step), left - step
        if left == 0.0:
            if not (rest := _settle(cmg_array, angles, ZERO)):
                return None
            return Preferred(tuple(math.remainder(a, math.tau) for a in rest), height, steepest)
    return None


def _slopes(cmg_array: CmgArray, angles: Sequence[float], direction: Vec3) -> list[float] | None:
    jacobian = cmg_array.jacobian(angles)
    return jacobian.solve(direction) if jacobian.determinant >= _SINGULAR_DETERMINANT else None


def _moved(angles: Sequence[float], slopes: Sequence[float], distance: float) -> list[float]:
    return [angle + distance * slope for angle, slope in zip(angles, slopes, strict=True)]
