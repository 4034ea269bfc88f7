"""Least-squares allocation over any number of wheels."""

from config.errors import SettingsError
from config.schema import Section
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Allocator
from flight.maths.saturation import scaled_within
from flight.signals import Allocation, Demand, State


class WheelAllocator(Allocator[Section]):
    """The least wheel accelerations that give the torque: Ω' = -A⁺τ / I.

    If one wheel would pass its ramp, all are scaled back together, so the torque keeps its axis.
    """

    name = "wheels"

    def setup(self) -> None:
        vehicle = self.vehicle
        if vehicle.cmg_array and not vehicle.wheels_suffice:
            raise SettingsError(
                "allocator.name",
                "wheels never turns the [gimbals], and there are not wheels about every driven "
                "axis; choose singularity_robust or pseudo_inverse",
            )
        self._wheels = WheelEnvelope(vehicle)

    def allocate(self, demand: Demand, state: State) -> Allocation:
        if demand.wheel_accelerations_rad_s2 is not None:
            return Allocation(demand.valves, demand.wheel_accelerations_rad_s2)
        wanted = self._wheels.accelerations(demand.torque_n_m)
        ramp = self.vehicle.wheel_ramp_rad_s2
        return Allocation(demand.valves, tuple(scaled_within(wanted, ramp)))
