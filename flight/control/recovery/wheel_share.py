"""Shares the body's momentum among whichever wheels can still take it."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from config.vehicle import RAD_S_PER_RPM
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.maths.vectors import ZERO, Vec3, dot, hadamard, norm, scale, transform, vec3
from flight.signals import Observation
from flight.vehicle import Vehicle

# Without `limits.wheel_lag_rpm`, a wheel has stalled once it is this far behind its ramp.
_STALLED_AFTER_S = 2.0
_STALLED_AFTER_TICKS = 4
_LEAST_REACH = 0.1


def commanded_speeds(seen: Observation) -> tuple[float, ...]:
    return seen.last_command.wheel_speeds_rad_s or seen.wheel_speeds_rad_s


class WheelShare:
    """The changes of speed that leave the body the least kinetic energy.

    They minimise  |I^½ (ω - I⁻¹A J ΔΩ)|.  Wheels that span the rate take all of it, and fewer take
    what they can without making the rest worse.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.top_speed_rad_s = WheelEnvelope(vehicle).top_speed_rad_s
        stall_s = max(_STALLED_AFTER_S, _STALLED_AFTER_TICKS * vehicle.period_s)
        lag_rpm = vehicle.settings.limits.wheel_lag_rpm
        self._lag_rad_s = (
            lag_rpm * RAD_S_PER_RPM if lag_rpm else vehicle.wheel_ramp_rad_s2 * stall_s
        )
        self._rows: dict[tuple[int, ...], list[Vec3]] = {}

    def sound(self, seen: Observation, disabled: Collection[int]) -> tuple[int, ...]:
        """The wheels that answer, and follow their commands."""
        max_age_s = self._vehicle.settings.max_reading_age_s
        commanded = commanded_speeds(seen)
        return tuple(
            i
            for i, (wheel, speed) in enumerate(zip(seen.frame.wheels, commanded, strict=True))
            if i not in disabled
            and not wheel.fault
            and wheel.age_s <= max_age_s
            and abs(wheel.speed_rad_s - speed) <= self._lag_rad_s
        )

    def changes(self, rate_rad_s: Vec3, wheels: tuple[int, ...]) -> list[float]:
        """For every wheel of the vehicle. Those not among `wheels` get zero."""
        if wheels not in self._rows:
            self._rows[wheels] = self._solve(wheels)
        return [dot(row, rate_rad_s) for row in self._rows[wheels]]

    def with_room(
        self, rate_rad_s: Vec3, wheels: tuple[int, ...], speeds_rad_s: Sequence[float]
    ) -> tuple[int, ...]:
        """The wheels, less those that are at top speed and would have to go faster."""
        while True:
            changes = self.changes(rate_rad_s, wheels)
            rest = tuple(
                i
                for i in wheels
                if abs(speeds_rad_s[i]) < self.top_speed_rad_s or speeds_rad_s[i] * changes[i] <= 0
            )
            if rest == wheels:
                return wheels
            wheels = rest

    def effect(self, changes: Sequence[float]) -> Vec3:
        """What these changes of speed add to the body's rate."""
        stored = self._vehicle.wheel_momentum_n_m_s(tuple(changes))
        return scale(transform(self._vehicle.inverse_inertia, stored), -1.0)

    def reachable(self, rate_rad_s: Vec3, wheels: tuple[int, ...]) -> Vec3:
        """The part of a rate that these wheels can take away."""
        return scale(self.effect(self.changes(rate_rad_s, wheels)), -1.0)

    def can_turn(self, wheels: tuple[int, ...]) -> bool:
        """Whether any of them turns the body about a driven axis."""
        axes, mask = self._vehicle.wheel_axes, self._vehicle.driven_mask
        return any(norm(hadamard(axes[i], mask)) > _LEAST_REACH for i in wheels)

    def full_in_s(self, speeds_rad_s: Sequence[float], accelerations: Sequence[float]) -> float:
        """Until the first wheel reaches its top speed."""
        top = self.top_speed_rad_s
        times_s = (
            (math.copysign(top, ramp) - speed) / ramp
            for speed, ramp in zip(speeds_rad_s, accelerations, strict=True)
            if ramp and abs(speed) < top
        )
        return min(times_s, default=0.0)

    def _solve(self, wheels: tuple[int, ...]) -> list[Vec3]:
        vehicle = self._vehicle
        rows = [ZERO] * len(vehicle.wheel_axes)
        if wheels:
            momenta = vehicle.wheel_inertia_kg_m2 * np.array(vehicle.wheel_axes)[list(wheels)].T
            root = np.linalg.cholesky(vehicle.inertia_kg_m2)
            solved = np.linalg.pinv(np.linalg.solve(root, momenta), rcond=1e-6) @ root.T
            for i, row in zip(wheels, solved, strict=True):
                rows[i] = vec3(row)
        return rows
