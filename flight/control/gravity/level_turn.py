"""A large turn in yaw is made level, and the tilt comes after it.

The shortest way between two tilted attitudes passes through tilts that are steeper than either,
most of all in roll. It would also fill the wheels for as long as the turn takes.
"""

import math

from flight.maths.gravity import tilt_rad
from flight.maths.rotations import Quat, from_euler, to_euler
from flight.maths.vectors import norm
from flight.protocol.declaration import Event
from flight.signals import Tracking

_LARGE_TURN_RAD = math.radians(15.0)
_NEAR_RAD = math.radians(5.0)
_LEVEL_RAD = math.radians(1.0)


class LevelTurnPlanned(Event, frozen=True):
    """A slew with a large turn in yaw is flown in legs, so that the rig is level as it turns."""

    event_name = "level_turn_planned"
    text = "the turn in yaw will be made level, in {legs} legs"
    legs: int


def levelled(attitude: Quat) -> Quat:
    return from_euler(to_euler(attitude)[0], 0.0, 0.0)


def waypoints(start: Quat, target: Quat) -> list[Quat]:
    """The attitudes to pass on the way, if any."""
    if abs(math.remainder(to_euler(target)[0] - to_euler(start)[0], math.tau)) < _LARGE_TURN_RAD:
        return []
    ends = (start, _NEAR_RAD), (target, _LEVEL_RAD)
    return [levelled(end) for end, level_rad in ends if tilt_rad(end) > level_rad]


def has_reached(waypoint: Tracking, braking_rad_s2: float) -> bool:
    """Near, and slow enough to stop near."""
    stopping_rad = norm(waypoint.relative_rate_rad_s) ** 2 / (2.0 * braking_rad_s2)
    return norm(waypoint.error_rad) + stopping_rad < _NEAR_RAD
