"""The law behind the `park` command."""

import math

from config.schema import Section
from flight.algorithms import Law
from flight.laws.following import Bandwidth, greatest_gain_per_s
from flight.laws.needs import require_wheels
from flight.maths.vectors import ZERO, clamp, cross
from flight.signals import Demand, State, Tracking

_BRAKING_SHARE = 0.6  # of the wheels' torque; the rest is for errors in the nominal inertia


class WheelHoldSettings(Section, frozen=True):
    bandwidth_rad_s: Bandwidth = 1.0


class WheelHold(Law[WheelHoldSettings]):
    """Holds on wheels alone, with no gain to tune, and does not overshoot when they saturate.

    It closes on the target at the lesser of  ke/4  and  √(2a|e|),  the rate that it can brake from.
    With all three axes driven it cancels  ω × H  too, so that full wheels do not make it wander.
    """

    name = "wheel_hold"
    Settings = WheelHoldSettings

    def setup(self) -> None:
        vehicle = self.vehicle
        require_wheels(self.name, vehicle)
        self._gain = min(self.settings.bandwidth_rad_s, greatest_gain_per_s(vehicle))
        self._max_torque_n_m = vehicle.wheel_inertia_kg_m2 * vehicle.wheel_ramp_rad_s2

    def control(self, state: State, tracking: Tracking) -> Demand:
        torque, gyroscopic, rate = [0.0, 0.0, 0.0], ZERO, state.rate_rad_s
        if len(self.vehicle.driven_axes) == 3:
            gyroscopic = cross(rate, self.vehicle.momentum_n_m_s(rate, state.wheel_speeds_rad_s))
        for axis in self.vehicle.driven_axes:
            inertia, error = self.vehicle.inertia_kg_m2[axis][axis], tracking.error_rad[axis]
            braking = _BRAKING_SHARE * self._max_torque_n_m / inertia
            closing = clamp(0.25 * self._gain * error, math.sqrt(2.0 * braking * abs(error)))
            closing = clamp(closing, self.vehicle.cruise_rate_rad_s)
            wanted = inertia * self._gain * (closing - tracking.relative_rate_rad_s[axis])
            torque[axis] = clamp(wanted + gyroscopic[axis], self._max_torque_n_m)
        return Demand((torque[0], torque[1], torque[2]))
