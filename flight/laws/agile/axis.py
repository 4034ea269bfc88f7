"""The eigenaxis: how fast the body may turn about it, and how hard the wheels can brake."""

import math
from collections.abc import Sequence

from flight.actuators.wheel_envelope import WheelEnvelope
from flight.maths.rotations import from_rotation_vector, unrotate
from flight.maths.vectors import (
    ZERO,
    Vec3,
    cross,
    dot,
    hadamard,
    largest,
    norm,
    scale,
    sub,
    transform,
)
from flight.signals import State, Tracking
from flight.vehicle import Vehicle

_BRAKING_SHARE = 0.85  # of the wheels' torque is planned on, and feedback has the rest
_GYROSCOPIC_SHARE = 0.7  # of a wheel's ramp
_LEAST_BRAKING_SHARE = 0.1  # is planned on, however much of the torque gravity takes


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
        """Within the cruise rate, and slow enough to leave the wheels torque beyond  ω x H."""
        vehicle = self._vehicle
        spare = vehicle.cruise_rate_rad_s - largest(target_rate_rad_s)
        top = max(0.0, spare) / largest(self.direction)
        if askew_n_m_s := norm(cross(self.direction, momentum)):
            load = askew_n_m_s * max(norm(cross(row, self.direction)) for row in self._wheels.rows)
            top = min(top, _GYROSCOPIC_SHARE * vehicle.wheel_ramp_rad_s2 / (load or 1e-300))
        return top

    def braking_rad_s2(
        self, momentum: Vec3, top_rate_rad_s: float, gravity: Sequence[Vec3]
    ) -> float:
        """The least that the wheels have for braking, as H swings round during the rest of it."""
        least, torque = self.wheels_rad_s2, cross(self.direction, momentum)
        if torque != ZERO:
            for gone in (0.0, 0.3, 0.6, 0.85):
                left_rad = (1.0 - gone) * self.angle_rad
                rate = min(top_rate_rad_s, math.sqrt(2.0 * least * left_rad))
                turned = from_rotation_vector(scale(self.direction, gone * self.angle_rad))
                gyroscopic = scale(unrotate(turned, torque), rate)
                least = min(least, self._wheels.reach(self.brake, gyroscopic))
        share = 1.0
        for each in gravity:
            left = self._wheels.reach(self.brake, scale(each, -1.0)) / self.wheels_rad_s2
            share = min(share, max(_LEAST_BRAKING_SHARE, left))
        return _BRAKING_SHARE * share * least


def gravity_ahead_n_m(state: State, tracking: Tracking, mask: Vec3) -> tuple[Vec3, ...]:
    """The torque that the wheels cancel now, and will at the target."""
    if state.gravity is None or tracking.gravity_n_m == ZERO:
        return ()
    at_target = state.gravity.torque_n_m(tracking.reference.attitude, state.gas_left_pct)
    return tracking.gravity_n_m, hadamard(at_target, mask)
