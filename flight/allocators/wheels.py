"""Least-squares allocation over any number of wheels."""

from config.schema import Section
from flight.algorithms import Allocator
from flight.maths.vectors import largest, scale
from flight.signals import Allocation, Demand, State


class WheelAllocator(Allocator[Section]):
    """The least wheel accelerations that give the torque: Ω' = -A⁺τ / I.

    If one wheel would pass its ramp, all are scaled back together, so the torque keeps its axis.
    """

    name = "wheels"

    def setup(self) -> None:
        inertia = self.vehicle.wheel_inertia_kg_m2
        self._rows = [scale(share, -1.0 / inertia) for share in self.vehicle.wheel_shares]

    def allocate(self, demand: Demand, state: State) -> Allocation:
        if demand.wheel_accelerations_rad_s2 is not None:
            return Allocation(demand.valves, demand.wheel_accelerations_rad_s2)
        x, y, z = demand.torque_n_m
        accelerations = [a * x + b * y + c * z for a, b, c in self._rows]
        steepest, ramp = largest(accelerations), self.vehicle.wheel_ramp_rad_s2
        if steepest > ramp:
            accelerations = [each * ramp / steepest for each in accelerations]
        return Allocation(demand.valves, tuple(accelerations))
