"""Unit vectors: sensor mountings, and the attitude that two directions fix."""

import math
from functools import reduce

from flight.maths.rotations import Quat, conjugate, from_axes, from_rotation_vector, multiply
from flight.maths.vectors import Vec3, cross, dot, norm, radians, scale, unit, vec3


def from_turns(axes: str, angles_deg: Vec3) -> Quat:
    """Three turns, each about the axis ("x", "y" or "z") that those before it leave."""
    turns = (
        from_rotation_vector(vec3(angle * (axis == each) for each in "xyz"))
        for axis, angle in zip(axes, radians(angles_deg), strict=True)
    )
    return reduce(multiply, turns)


def across(direction: Vec3) -> tuple[Vec3, Vec3]:
    """Two unit vectors that make a right-handed set with a unit `direction` as the third.

    Near the z axis they are near x and y.
    """
    x, y, z = direction
    first = unit((z, 0.0, -x) if abs(y) < 0.9 else (y, -x, 0.0))
    return first, cross(direction, first)


def angle_between(a: Vec3, b: Vec3) -> float:
    return math.atan2(norm(cross(a, b)), dot(a, b))


def turn_between(a: Vec3, b: Vec3) -> Vec3:
    """The shortest rotation vector that takes one unit vector to another."""
    normal = cross(a, b)
    return scale(unit(normal) if any(normal) else across(a)[0], angle_between(a, b))


def triad(body: tuple[Vec3, Vec3], reference: tuple[Vec3, Vec3]) -> Quat:
    """The attitude that matches the first pair of directions exactly, and the plane of both."""
    return multiply(_frame(*reference), conjugate(_frame(*body)))


def _frame(first: Vec3, second: Vec3) -> Quat:
    normal = unit(cross(first, second))
    return from_axes(first, normal, cross(first, normal))
