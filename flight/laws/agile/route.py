"""A way to the target that stays inside the rig's pitch travel."""

import math
from itertools import pairwise

from flight.maths.rotations import Quat, from_euler, rotation_between, to_euler, turn
from flight.maths.vectors import norm, scale
from flight.vehicle import Vehicle

_CLEARANCE = 0.9  # of the travel: the body strays a little from its path
_STEP_RAD = math.radians(5.0)
_ROUNDING_RAD = 1e-3


def waypoints(start: Quat, target: Quat, vehicle: Vehicle) -> list[Quat]:
    """The attitudes to stop at on the way: none, if the turn about the eigenaxis is clear.

    Otherwise roll, and if need be pitch too, get a turn of their own. A turn in just one of the
    three angles never takes pitch beyond where it starts or ends.
    """
    settings = vehicle.settings
    bounds_deg = list(filter(None, (settings.body.pitch_travel_deg, settings.limits.pitch_deg)))
    if not bounds_deg or len(vehicle.driven_axes) < 3:
        return []
    (yaw, pitch, roll), (to_yaw, to_pitch, to_roll) = to_euler(start), to_euler(target)
    bound_rad = max(_CLEARANCE * math.radians(min(bounds_deg)), abs(pitch), abs(to_pitch))
    roll_last, roll_first = from_euler(to_yaw, to_pitch, roll), from_euler(yaw, pitch, to_roll)
    for stops in ([], [roll_last], [roll_first]):
        legs = pairwise([start, *stops, target])
        if all(_steepest_pitch_rad(*leg) <= bound_rad + _ROUNDING_RAD for leg in legs):
            return stops
    # The long turn in yaw is made at whichever pitch is nearer level.
    if abs(pitch) < abs(to_pitch):
        return [from_euler(to_yaw, pitch, roll), roll_last]
    return [from_euler(yaw, to_pitch, roll), roll_last]


def _steepest_pitch_rad(start: Quat, end: Quat) -> float:
    rotation = rotation_between(start, end)
    steps = 4 + math.ceil(norm(rotation) / _STEP_RAD)
    return max(abs(to_euler(turn(start, scale(rotation, i / steps)))[1]) for i in range(steps))
