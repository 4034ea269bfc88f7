"""The simulated valves and their jets."""

from collections import deque

from config.faults import Faults
from config.settings import Settings
from config.vehicle import AXES, Thrusters
from flight.maths.vectors import ZERO, Vec3, add, scale
from hal.frames import VALVES_SHUT, Valves
from sim_hal.bottle import SimBottle
from sim_hal.fault_injection import active_fault
from sim_hal.noise import noise_source
from sim_hal.plant import Plant


class SimThrusters:
    """On or off after a delay, with one way stronger than the other.

    A supply valve has the same delay. The gas in the line behind it is neglected.
    """

    def __init__(self, thrusters: Thrusters, settings: Settings, plant: Plant) -> None:
        self._plant = plant
        self._faults = settings.sim.faults
        self._banks = [(axis, bank) for axis, bank in enumerate(thrusters.by_axis) if bank]
        self._force_n = thrusters.force_per_valve_n * settings.sim.thrust_scale
        self._delay_s = settings.sim.valve_delay_s
        self.bottle = None
        if thrusters.bottle and settings.sim.gas:
            random = noise_source(settings, "bottle")
            self.bottle = SimBottle(thrusters.bottle, settings.sim.gas, random)
        self.commanded = self._open = VALVES_SHUT
        self._has_supply_valve = thrusters.supply_valve
        self._supply_commanded = self._supplied = not thrusters.supply_valve
        self.thrust_time_s = 0.0
        #: Commands that the valves have yet to follow, each with the time at which they will.
        self._pending: deque[tuple[float, Valves, bool]] = deque()

    def inject(self, faults: Faults) -> None:
        """Add to the faults in force."""
        self._faults = self._faults.adding(faults)

    def command(self, valves: Valves) -> None:
        if not self._delay_s:
            self._open = valves
        elif valves != self.commanded:
            self._delay(valves)
        self.commanded = valves

    def set_supply(self, is_open: bool) -> None:
        if not self._has_supply_valve or is_open == self._supply_commanded:
            return
        self._supply_commanded = is_open
        if self._delay_s:
            self._delay(self.commanded)
        else:
            self._supplied = is_open

    def fault(self) -> str | None:
        return None

    def clear_faults(self) -> None:
        """These valves latch nothing."""

    def fire(self, duration_s: float) -> Vec3:
        """The mean torque over the coming interval, whose gas is drawn from the bottle."""
        if not self._pending:
            return self._blow(duration_s)
        from_s, end_s, impulse = self._plant.time_s, self._plant.time_s + duration_s, ZERO
        while self._pending and self._pending[0][0] < end_s:
            change_s, valves, supplied = self._pending.popleft()
            impulse = add(impulse, scale(self._blow(change_s - from_s), change_s - from_s))
            from_s, self._open, self._supplied = change_s, valves, supplied
        impulse = add(impulse, scale(self._blow(end_s - from_s), end_s - from_s))
        return scale(impulse, 1.0 / duration_s)

    def _delay(self, valves: Valves) -> None:
        self._pending.append((self._plant.time_s + self._delay_s, valves, self._supply_commanded))

    def _blow(self, duration_s: float) -> Vec3:
        """The torque of the valves as they stand."""
        if (self._open == VALVES_SHUT and not self._faults.valve_stuck) or not self._supplied:
            return ZERO
        now_s, bottle = self._plant.time_s, self.bottle
        stuck = active_fault(self._faults.valve_stuck, now_s)
        sign = -1 if active_fault(self._faults.thrusters_reversed, now_s) else 1
        force_n = self._force_n * bottle.thrust_scale if bottle else self._force_n
        torque = [0.0, 0.0, 0.0]
        for axis, bank in self._banks:
            wanted = sign * self._open[axis]
            jammed = stuck.valves if stuck and stuck.axis == AXES[axis] else 0
            plus = min(bank.valves, max(0, wanted, jammed))
            minus = min(bank.valves, max(0, -wanted, -jammed)) * bank.minus_strength
            torque[axis] = (plus - minus) * force_n * bank.arm_m
            if plus or minus:
                self.thrust_time_s += duration_s
            if bottle:
                bottle.draw((plus + minus) * force_n * duration_s)
        return torque[0], torque[1], torque[2]
