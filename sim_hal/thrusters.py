"""The simulated valves and their jets."""

from config.settings import Settings
from config.vehicle import AXES, Thrusters
from flight.maths.vectors import ZERO, Vec3
from hal.frames import VALVES_SHUT, Valves
from sim_hal.chance import begun
from sim_hal.plant import Plant


class SimThrusters:
    """On or off, with one way stronger than the other."""

    def __init__(self, thrusters: Thrusters, settings: Settings, plant: Plant) -> None:
        self._plant = plant
        self._faults = settings.sim.faults
        self._banks = [(axis, bank) for axis, bank in enumerate(thrusters.by_axis) if bank]
        self._force_n = thrusters.force_per_valve_n * settings.sim.thrust_scale
        self.commanded = VALVES_SHUT

    def command(self, valves: Valves) -> None:
        self.commanded = valves

    def fault(self) -> str | None:
        return None

    def clear_faults(self) -> None:
        """These valves latch nothing."""

    def fire(self, duration_s: float) -> Vec3:
        """The mean torque over the coming interval."""
        if self.commanded == VALVES_SHUT and not self._faults.valve_stuck:
            return ZERO
        now_s = self._plant.time_s
        stuck = begun(self._faults.valve_stuck, now_s)
        sign = -1 if begun(self._faults.thrusters_reversed, now_s) else 1
        torque = [0.0, 0.0, 0.0]
        for axis, bank in self._banks:
            wanted = sign * self.commanded[axis]
            jammed = stuck.valves if stuck and stuck.axis == AXES[axis] else 0
            plus = min(bank.valves, max(0, wanted, jammed))
            minus = min(bank.valves, max(0, -wanted, -jammed))
            torque[axis] = (plus - minus * bank.minus_strength) * self._force_n * bank.arm_m
        return torque[0], torque[1], torque[2]
