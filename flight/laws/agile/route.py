"""A way to the target that stays inside the rig's pitch travel."""

import math
from itertools import pairwise

from flight.maths.rotations import Quat, from_euler, rotation_between, to_euler, turn
from flight.maths.vectors import Vec3, norm, scale
from flight.signals import State, Tracking
from flight.vehicle import Vehicle

_CLEARANCE = 0.9  # of the travel: the body strays a little from its path
_STEP_RAD = math.radians(5.0)
_ROUNDING_RAD = 1e-3
_JUST_AHEAD_S = 1e-6


class Route:
    """The turns still to make. It is one, about the eigenaxis, wherever that is clear.

    Otherwise roll, and if need be pitch too, get a turn of their own: a turn in just one of the
    three angles never takes pitch beyond where it starts or ends. A moving body that might swing
    past the travel as it changes course is first brought to rest, about the axis that it has.
    """

    def __init__(self, vehicle: Vehicle, state: State, target: Quat, stopping_rad: float) -> None:
        """`stopping_rad` is how far the body may go before it can be stopped."""
        self._stops: list[Quat] = []
        self._halting = False
        settings = vehicle.settings
        bounds_deg = list(filter(None, (settings.body.pitch_travel_deg, settings.limits.pitch_deg)))
        if not bounds_deg or len(vehicle.driven_axes) < 3:
            return
        travel_rad = math.radians(min(bounds_deg))
        stops = _stops(state.attitude, target, _CLEARANCE * travel_rad)
        steepest_rad = _steepest_pitch_rad([state.attitude, *stops, target])
        self._halting = stopping_rad > max(_ROUNDING_RAD, travel_rad - steepest_rad)
        self._stops = [] if self._halting else stops

    @property
    def turns(self) -> int:
        return len(self._stops) + 1

    @property
    def is_last_turn(self) -> bool:
        return not (self._stops or self._halting)

    def error_rad(self, state: State, tracking: Tracking) -> Vec3:
        """The rotation that is left of the present turn."""
        if self._halting:
            return scale(tracking.relative_rate_rad_s, _JUST_AHEAD_S)
        if self._stops:
            return rotation_between(state.attitude, self._stops[0])
        return tracking.error_rad

    def next_turn(self) -> bool:
        """Go on from a stop. False if the rest of the way has yet to be planned."""
        del self._stops[:1]
        return not self._halting


def _stops(start: Quat, target: Quat, bound_rad: float) -> list[Quat]:
    (yaw, pitch, roll), (to_yaw, to_pitch, to_roll) = to_euler(start), to_euler(target)
    bound_rad = max(bound_rad, abs(pitch), abs(to_pitch)) + _ROUNDING_RAD
    roll_last, roll_first = from_euler(to_yaw, to_pitch, roll), from_euler(yaw, pitch, to_roll)
    for stops in ([], [roll_last], [roll_first]):
        if _steepest_pitch_rad([start, *stops, target]) <= bound_rad:
            return stops
    # The long turn in yaw is made at whichever pitch is nearer level.
    if abs(pitch) < abs(to_pitch):
        return [from_euler(to_yaw, pitch, roll), roll_last]
    return [from_euler(yaw, to_pitch, roll), roll_last]


def _steepest_pitch_rad(path: list[Quat]) -> float:
    steepest = 0.0
    for start, end in pairwise(path):
        rotation = rotation_between(start, end)
        steps = 4 + math.ceil(norm(rotation) / _STEP_RAD)
        for step in range(steps + 1):
            steepest = max(steepest, abs(to_euler(turn(start, scale(rotation, step / steps)))[1]))
    return steepest
