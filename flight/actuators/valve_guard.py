"""Keeps firing inside `limits.valve_open_s` and `limits.gas_used_pct`."""

import math

from flight.signals import State
from flight.vehicle import Vehicle
from hal.frames import VALVES_SHUT, Valves

_OPEN_TIME_SHARE = 0.9
_GAS_MARGIN_TICKS = 4  # gas is reckoned a tick late, and a stall holds the valves open


class ValveGuard:
    """Shuts a valve just before a safety check would end the run."""

    def __init__(self, vehicle: Vehicle) -> None:
        limits = vehicle.settings.limits
        #: The longest unbroken firing that is let through.
        self.longest_s = _OPEN_TIME_SHARE * (limits.valve_open_s or math.inf)
        self._period_s = vehicle.period_s
        self._reserve_pct = 100.0 - (limits.gas_used_pct or 100.0)
        flows = zip(vehicle.valve_counts, vehicle.valve_gas_pct_per_s, strict=True)
        self._most_pct_per_s = sum(count * max(flow) for count, flow in flows)
        # A valve found open has been so for an unknown time.
        self._open_s = [math.inf] * 3
        self._last_valves = VALVES_SHUT

    def gas_s(self, state: State) -> float:
        """For how much longer every valve may fire."""
        if state.gas_left_pct is None:
            return math.inf
        left_s = (state.gas_left_pct - self._reserve_pct) / self._most_pct_per_s
        return max(0.0, left_s - _GAS_MARGIN_TICKS * self._period_s)

    def allow(self, valves: Valves, state: State) -> Valves:
        """Those of the valves that may open. Call it on every tick on which any is wanted."""
        allowed = list(valves if self.gas_s(state) else VALVES_SHUT)
        for axis, count in enumerate(state.last_command.valves):
            if count * self._last_valves[axis] < 0:  # other valves, which start afresh
                self._open_s[axis] = 0.0
            self._open_s[axis] = self._open_s[axis] + state.elapsed_s if count else 0.0
            if self._open_s[axis] + self._period_s > self.longest_s:
                allowed[axis] = 0
        self._last_valves = state.last_command.valves
        return allowed[0], allowed[1], allowed[2]
