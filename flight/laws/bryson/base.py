"""What all of Bryson's laws share: each axis on its own, and thrusters alone."""

from abc import ABC, abstractmethod

from flight.algorithms import Law, SettingsT
from flight.laws.gain_check import PRACTICAL_RATE_HZ, GainCheck, arriving_rate_hz
from flight.laws.needs import require_thrusters
from flight.signals import Demand, State, Tracking


class ThrusterLaw(Law[SettingsT], ABC):
    """Treats each driven axis as  I θ'' = Q."""

    holds_on_wheels = False

    def setup(self) -> None:
        require_thrusters(self.name, self.vehicle)

    @abstractmethod
    def valves(self, axis: int, error_rad: float, rate_rad_s: float, state: State) -> int:
        """The valves to open about one axis, signed. The error is the target less the angle."""

    def suitable_lead_s(
        self, check: GainCheck, lead_s: float, band_rad: float = 0.0, *, one_valve: bool = False
    ) -> float:
        """Judge a law that acts on  e - Tω,  and return a T that would do."""
        axes = self.vehicle.driven_axes
        accelerations = check.thrusters_rad_s2(axes)
        least_s = check.least_lead_s(accelerations.values())
        if not check.slews(dict.fromkeys(axes, lead_s), accelerations):
            lead_s = least_s
        pulse_rad_s2 = check.pulse_rad_s2(axes, one_valve=one_valve)
        if not check.arrives(pulse_rad_s2, lead_s, band_rad):
            if arriving_rate_hz(pulse_rad_s2, lead_s, band_rad) > PRACTICAL_RATE_HZ:
                lead_s = min(lead_s, least_s)
            check.suggest_rate(arriving_rate_hz(pulse_rad_s2, lead_s, band_rad))
        return lead_s

    def control(self, state: State, tracking: Tracking) -> Demand:
        valves, error, rate = [0, 0, 0], tracking.error_rad, tracking.relative_rate_rad_s
        for axis in self.vehicle.driven_axes:
            valves[axis] = self.valves(axis, error[axis], rate[axis], state)
        return Demand(valves=(valves[0], valves[1], valves[2]))

    def acceleration_rad_s2(self, axis: int, valves: int) -> float:
        vehicle = self.vehicle
        torque_n_m = valves * vehicle.valve_torques_n_m[axis][valves < 0]
        return torque_n_m / vehicle.inertia_kg_m2[axis][axis]
