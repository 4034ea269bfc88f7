"""Opens the valves that supply what the wheels cannot."""

import math

from flight.actuators.valve_guard import ValveGuard
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.maths.saturation import Bounds
from flight.maths.vectors import Vec3, scale, sub, vec3
from flight.signals import State
from flight.vehicle import Vehicle
from hal.frames import Valves

# Shares of the lesser of an axis's wheel torque and thrust.
_OPEN_SHORTFALL = 0.25
_SHUT_SHORTFALL = 0.05
# Share of the wheels' torque that may be left idle, or go to cancel thrust, while a valve is open.
_WHEEL_SLACK = 0.5
_REST_S = 0.5  # between firings of an axis


class Jets:
    """A Schmitt trigger on each axis's shortfall: the torque wanted, less the wheels' best."""

    def __init__(self, vehicle: Vehicle, wheels: WheelEnvelope) -> None:
        self._vehicle = vehicle
        self._wheels = wheels
        self._axes = [axis for axis in vehicle.driven_axes if axis in vehicle.thruster_axes]
        self.guard = ValveGuard(vehicle)
        self._valves = [0, 0, 0]
        self._called_for = [False] * 3
        self._rested_at_s = [-math.inf] * 3

    def acceleration_rad_s2(self, torque: Vec3, base: Vec3, thrust_share: float = 1.0) -> float:
        """How many times `torque` wheels and thrusters can give together, on top of `base`."""
        wheels = self._wheels
        thrusts = [thrust_share * self._bank_n_m(axis, torque[axis]) for axis in range(3)]
        most = min(
            (wheels.axis_torques_n_m[axis] + thrusts[axis]) / abs(torque[axis])
            for axis in self._vehicle.driven_axes
            if torque[axis]
        )
        thrust = vec3(
            math.copysign(min(most * abs(each), limit), each)
            for each, limit in zip(torque, thrusts, strict=True)
        )
        return min(most, wheels.reach(torque, sub(base, thrust)))

    def choose(self, torque: Vec3, bounds: Bounds, state: State, *, persist: bool) -> Valves:
        """With `persist`, an open valve stays so even where the wheels could just manage."""
        short = self._shortfall(torque, bounds)
        kept = self._shortfall(scale(torque, 1.0 / _WHEEL_SLACK), bounds) if persist else short
        for axis in self._axes:
            wheel_n_m, count = self._wheels.axis_torques_n_m[axis], self._valves[axis]
            size_n_m = min(wheel_n_m, self._bank_n_m(axis, count or short[axis]))
            # On two ticks running, so that one bad reading opens nothing.
            called_before = self._called_for[axis]
            self._called_for[axis] = abs(short[axis]) > _OPEN_SHORTFALL * size_n_m
            if count:
                direction = 1 if count > 0 else -1
                if direction * kept[axis] < _SHUT_SHORTFALL * size_n_m:
                    self._shut(axis, state)
                    continue
            elif called_before and self._called_for[axis] and self._is_rested(axis, state):
                direction = 1 if short[axis] > 0.0 else -1
            else:
                continue
            one_n_m = self._vehicle.valve_torques_n_m[axis][direction < 0]
            useful = int((abs(torque[axis]) + _WHEEL_SLACK * wheel_n_m) / one_n_m)
            fitted = self._vehicle.valve_counts[axis]
            self._valves[axis] = direction * max(1, abs(count), min(useful, fitted))

        allowed = self.guard.allow((self._valves[0], self._valves[1], self._valves[2]), state)
        for axis in self._axes:
            if self._valves[axis] and not allowed[axis]:
                self._shut(axis, state)
        return allowed

    def _bank_n_m(self, axis: int, sign: float) -> float:
        if axis not in self._axes:
            return 0.0
        return self._vehicle.valve_counts[axis] * self._vehicle.valve_torques_n_m[axis][sign < 0]

    def _shortfall(self, torque: Vec3, bounds: Bounds) -> Vec3:
        wheels = self._wheels
        return sub(torque, wheels.torque(wheels.clip(wheels.accelerations(torque), bounds)))

    def _is_rested(self, axis: int, state: State) -> bool:
        return state.time_s >= self._rested_at_s[axis]

    def _shut(self, axis: int, state: State) -> None:
        self._valves[axis] = 0
        self._rested_at_s[axis] = state.time_s + _REST_S
