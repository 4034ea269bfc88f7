"""One turn about the eigenaxis: how fast it may go, and how hard it may push and brake."""

import math

from flight.laws.agile.curve import BrakingCurve, boost_rate_rad_s
from flight.laws.agile.jets import Jets
from flight.maths.rotations import from_rotation_vector, unrotate
from flight.maths.vectors import (
    ZERO,
    Vec3,
    cross,
    dot,
    largest,
    norm,
    scale,
    sub,
    transform,
)
from flight.signals import State
from flight.vehicle import Vehicle
from flight.wheel_envelope import Bounds, WheelEnvelope

#: Braking is planned on these shares of the nominal torques. Feedback has the rest.
WHEEL_BRAKING_SHARE = 0.85
THRUST_BRAKING_SHARE = 0.8
_GYROSCOPIC_SHARE = 0.7  # of a wheel's ramp
_RATE_LIMIT_SHARE = 0.9
_GAS_SHARE_OF_BOOST = 0.35  # of the gas that is left: braking takes as much again, or more


class Axis:
    """The eigenaxis as it stands on one tick, and what the actuators can do about it."""

    def __init__(
        self, error_rad: Vec3, rate_rad_s: Vec3, vehicle: Vehicle, wheels: WheelEnvelope
    ) -> None:
        self._vehicle = vehicle
        self._wheels = wheels
        self.angle_rad = norm(error_rad)
        toward = error_rad if self.angle_rad else vehicle.driven_mask
        self.direction = scale(toward, 1.0 / norm(toward))
        #: Positive toward the target.
        self.rate_rad_s = dot(rate_rad_s, self.direction)
        self.cross_rate_rad_s = sub(rate_rad_s, scale(self.direction, self.rate_rad_s))
        #: The torque for each rad/s² toward the target, and away from it.
        self.push = transform(vehicle.inertia_kg_m2, self.direction)
        self.brake = scale(self.push, -1.0)
        self.wheels_rad_s2 = wheels.reach(self.push)

    def top_rate_rad_s(self, momentum: Vec3, target_rate_rad_s: Vec3) -> float:
        """Within the rate limit, and slow enough to leave the wheels torque beyond  ω x H."""
        vehicle, top = self._vehicle, math.inf
        if limit_deg_s := vehicle.settings.limits.body_rate_deg_s:
            spare = _RATE_LIMIT_SHARE * math.radians(limit_deg_s) - largest(target_rate_rad_s)
            top = max(0.0, spare) / largest(self.direction)
        if askew_n_m_s := norm(cross(self.direction, momentum)):
            load = askew_n_m_s * max(norm(cross(row, self.direction)) for row in self._wheels.rows)
            top = min(top, _GYROSCOPIC_SHARE * vehicle.wheel_ramp_rad_s2 / (load or 1e-300))
        return top

    def braking_rad_s2(self, momentum: Vec3, top_rate_rad_s: float) -> float:
        """The least that the wheels have for braking, as H swings round during the rest of it."""
        least, torque = self.wheels_rad_s2, cross(self.direction, momentum)
        if torque != ZERO:
            for gone in (0.0, 0.3, 0.6, 0.85):
                left_rad = (1.0 - gone) * self.angle_rad
                rate = min(top_rate_rad_s, math.sqrt(2.0 * least * left_rad))
                turned = from_rotation_vector(scale(self.direction, gone * self.angle_rad))
                gyroscopic = scale(unrotate(turned, torque), rate)
                least = min(least, self._wheels.reach(self.brake, gyroscopic))
        return WHEEL_BRAKING_SHARE * least


class Burn:
    """When the thrusters help: up to a rate at the start, and down from it at the end."""

    def __init__(
        self, gas_share: float, quiet_rad_s: float, vehicle: Vehicle, wheels: WheelEnvelope
    ) -> None:
        self._gas_share = gas_share
        self._vehicle = vehicle
        self._wheels = wheels
        self.jets = Jets(vehicle, wheels)
        #: The thrusters are not planned on below this rate, so that fine pointing starts clean.
        self.quiet_rad_s = quiet_rad_s
        self.rate_rad_s = 0.0
        self.boosting = self._planned = False

    def update(self, axis: Axis, wanted_rad_s: float, momentum: Vec3, state: State) -> None:
        """Plan at first, and again while moving the wrong way. Then see the boost to its end."""
        if not self._planned or axis.rate_rad_s < -self.quiet_rad_s:
            self._plan(axis, state)
        if self.boosting and axis.rate_rad_s > 0.0 and self._would_overfill(axis, momentum, state):
            self.rate_rad_s = min(self.rate_rad_s, axis.rate_rad_s)
        if axis.rate_rad_s >= min(self.rate_rad_s, wanted_rad_s - self.quiet_rad_s):
            self.boosting = False

    def curve(self, axis: Axis, gain_per_s: float, wheels_rad_s2: float) -> BrakingCurve:
        both = self.jets.acceleration_rad_s2(axis.brake, ZERO, THRUST_BRAKING_SHARE)
        both = wheels_rad_s2 + max(0.0, both - axis.wheels_rad_s2)
        return BrakingCurve(gain_per_s, wheels_rad_s2, both, (self.quiet_rad_s, self.rate_rad_s))

    def limits_rad_s2(self, axis: Axis, base: Vec3, bounds: Bounds) -> tuple[float, float]:
        """The hardest braking and the hardest push that may be asked for now."""
        push = self._wheels.reach(axis.push, base, bounds)
        if self.boosting:
            push = max(push, self.jets.acceleration_rad_s2(axis.push, base))
        brake = max(axis.wheels_rad_s2, self.jets.acceleration_rad_s2(axis.brake, base))
        return brake, push

    def _plan(self, axis: Axis, state: State) -> None:
        both = max(axis.wheels_rad_s2, self.jets.acceleration_rad_s2(axis.push, ZERO))
        # A moving start is part-way through a slew from rest.
        angle_rad = axis.angle_rad + axis.rate_rad_s**2 / (2.0 * both)
        rate = boost_rate_rad_s(angle_rad, axis.wheels_rad_s2, both, self._gas_share)
        guard = self.jets.guard
        longest_s = min(
            THRUST_BRAKING_SHARE * guard.longest_s, _GAS_SHARE_OF_BOOST * guard.gas_s(state)
        )
        rate = min(rate, both * longest_s)
        self.rate_rad_s = rate if rate > self.quiet_rad_s else 0.0
        self.boosting = self._planned = True

    def _would_overfill(self, axis: Axis, momentum: Vec3, state: State) -> bool:
        """Whether more thrust would give more momentum than the wheels alone could take back."""
        vehicle, wheels = self._vehicle, self._wheels
        stored = vehicle.wheel_momentum_n_m_s(state.wheel_speeds_rad_s)
        taken_back = wheels.accelerations(sub(stored, momentum))
        thrust = vehicle.thrust_torque_n_m(state.last_command.valves)
        filling = wheels.accelerations(scale(thrust, -1.0))
        return any(
            math.copysign(1.0, fill) * (speed + more) > wheels.top_speed_rad_s
            for speed, more, fill in zip(state.wheel_speeds_rad_s, taken_back, filling, strict=True)
            if fill
        )
