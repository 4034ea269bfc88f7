"""Pulse modulation, by which on-off valves give any torque on average."""

from collections.abc import Callable

from flight.maths.vectors import clamp
from flight.vehicle import Vehicle


class Modulator:
    """Opens whole valves. What that leaves, up to one valve's torque, is owed to the next tick."""

    def __init__(self, vehicle: Vehicle, rounding: Callable[[float], int]) -> None:
        self._vehicle = vehicle
        self._rounding = rounding
        self._owed_n_m = [0.0, 0.0, 0.0]

    def valves(self, axis: int, torque_n_m: float) -> int:
        """The signed count for this tick."""
        wanted_n_m = torque_n_m + self._owed_n_m[axis]
        one_n_m = self._vehicle.valve_torques_n_m[axis][wanted_n_m <= 0.0]
        count = self._rounding(clamp(wanted_n_m / one_n_m, self._vehicle.valve_counts[axis]))
        self._owed_n_m[axis] = clamp(wanted_n_m - count * one_n_m, one_n_m)
        return count
