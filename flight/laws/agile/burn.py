"""The thrusters' part in one turn."""

import math

from flight.actuators.wheel_envelope import WheelEnvelope
from flight.laws.agile.axis import Axis
from flight.laws.agile.curve import BrakingCurve, boost_rate_rad_s
from flight.laws.agile.jets import Jets
from flight.maths.vectors import ZERO, Vec3, scale, sub
from flight.signals import State
from flight.vehicle import Vehicle

_BRAKING_SHARE = 0.8  # of the nominal thrust is planned on, since the true thrust wanders
_GAS_SHARE_OF_BOOST = 0.35  # of the gas that is left: braking takes as much again, or more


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
        both = self.jets.acceleration_rad_s2(axis.brake, ZERO, _BRAKING_SHARE)
        both = wheels_rad_s2 + max(0.0, both - axis.wheels_rad_s2)
        return BrakingCurve(gain_per_s, wheels_rad_s2, both, (self.quiet_rad_s, self.rate_rad_s))

    def _plan(self, axis: Axis, state: State) -> None:
        both = max(axis.wheels_rad_s2, self.jets.acceleration_rad_s2(axis.push, ZERO))
        # A moving start is part-way through a slew from rest.
        angle_rad = axis.angle_rad + axis.rate_rad_s**2 / (2.0 * both)
        rate = boost_rate_rad_s(angle_rad, axis.wheels_rad_s2, both, self._gas_share)
        guard = self.jets.guard
        longest_s = min(_BRAKING_SHARE * guard.longest_s, _GAS_SHARE_OF_BOOST * guard.gas_s(state))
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
