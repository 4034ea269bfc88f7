"""Slows a turn to the rate at which the wheels can carry their stored momentum round.

Turning at ω with momentum h takes a torque ω × h. Past what the wheels can give, the rig precesses
like a top, and no law can steer it.
"""

import math

from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Emit
from flight.maths.rotations import Quat, rotation_between, turn
from flight.maths.vectors import Vec3, clamp, cross, dot, norm, scale
from flight.protocol.declaration import Event
from flight.signals import Reference, State, Tracking
from flight.vehicle import Vehicle

# Of the wheels' torque: for gravity and ω × h together, what ω × h may always have, and for
# speeding up and braking.
_TURNING_SHARE = 0.8
_LEAST_TURNING_SHARE = 0.1
_ACCELERATING_SHARE = 0.4
_LEAST_TURN_RAD = math.radians(2.0)
_SLOW_TURN_S = 120.0


class TurnSlowed(Event, frozen=True):
    """The wheels' stored momentum holds the body's rate so low that the turn will take minutes."""

    event_name = "turn_slowed"
    severity = "warning"
    text = (
        "the momentum in the wheels keeps this turn under {rate_deg_s:.2g}°/s; for more, "
        "send idle, restrain the rig and send spin_down"
    )
    rate_deg_s: float


def top_rate_rad_s(
    wheels: WheelEnvelope, axis: Vec3, stored_n_m_s: Vec3, gravity_n_m: Vec3
) -> float:
    """The fastest turn about the unit `axis` that leaves each wheel some torque to steer with."""
    gyroscopic = cross(axis, stored_n_m_s)
    spare = _TURNING_SHARE * wheels.reach(gyroscopic, scale(gravity_n_m, -1.0 / _TURNING_SHARE))
    return max(spare, _LEAST_TURNING_SHARE * wheels.reach(gyroscopic))


class Pacer:
    """Once a turn would be too fast, gives the law a reference that moves along the eigenaxis."""

    def __init__(self, vehicle: Vehicle, emit: Emit) -> None:
        self._vehicle = vehicle
        self._wheels = WheelEnvelope(vehicle)
        self._emit = emit
        self.reset()

    def reset(self) -> None:
        self._attitude: Quat | None = None
        self._rate_rad_s = 0.0
        self._warned = False

    def reference(self, leg: Tracking, state: State) -> Reference | None:
        """None while the law may head straight for the fixed target of `leg`."""
        attitude, period_s = self._attitude, self._vehicle.period_s
        left = rotation_between(attitude, leg.reference.attitude) if attitude else leg.error_rad
        left_rad = norm(left)
        if left_rad <= (self._rate_rad_s * period_s if attitude else _LEAST_TURN_RAD):
            self._attitude = None
            return None
        axis = scale(left, 1.0 / left_rad)
        stored = self._vehicle.wheel_momentum_n_m_s(state.wheel_speeds_rad_s)
        top_rad_s = top_rate_rad_s(self._wheels, axis, stored, leg.gravity_n_m)
        if attitude is None:
            closing_rad_s = max(0.0, dot(axis, state.rate_rad_s))
            bang_bang_rad_s = math.sqrt(left_rad * self._wheels.weakest_rad_s2)
            if max(closing_rad_s, bang_bang_rad_s) <= top_rad_s:
                return None
            attitude, self._rate_rad_s = state.attitude, closing_rad_s
        if left_rad > _SLOW_TURN_S * top_rad_s and not self._warned:
            self._warned = True
            self._emit(TurnSlowed(math.degrees(top_rad_s)))

        most_rad_s2 = _ACCELERATING_SHARE * self._wheels.weakest_rad_s2
        top_rad_s = min(top_rad_s, self._vehicle.cruise_rate_rad_s)
        rate = self._rate_rad_s + clamp(top_rad_s - self._rate_rad_s, most_rad_s2 * period_s)
        self._rate_rad_s = rate = min(rate, math.sqrt(2.0 * most_rad_s2 * left_rad))
        self._attitude = turn(attitude, scale(axis, min(left_rad, rate * period_s)))
        return Reference(attitude, scale(axis, rate))
