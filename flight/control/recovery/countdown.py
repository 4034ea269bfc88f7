"""The time for which the wheels can go on holding the body against a steady torque."""

import math
from collections.abc import Sequence

from flight.algorithms import Emit
from flight.control.recovery.trend import Trend
from flight.control.recovery.wheel_share import WheelShare, commanded_speeds
from flight.maths.vectors import norm, scale
from flight.protocol.events import RecoveryHolding
from flight.signals import Observation
from flight.vehicle import Vehicle

_SMOOTHING_S = 10.0
_SMOOTHING_TICKS = 20
_LAST_WARNING_S = 15.0


def against_a_torque(vehicle: Vehicle) -> str:
    """The remedy."""
    gas = "shut the bottle if gas is flowing, then " if vehicle.thruster_axes else ""
    return f"{gas}restrain the rig"


class Countdown:
    """It warns at the start, and again each time that the time left has halved."""

    def __init__(self, vehicle: Vehicle, share: WheelShare, emit: Emit) -> None:
        self._vehicle, self._share, self._emit = vehicle, share, emit
        self._smoothing_s = max(_SMOOTHING_S, _SMOOTHING_TICKS * vehicle.period_s)
        #: Each wheel's mean acceleration, and its last commanded speed.
        self._ramps: Sequence[float] = ()
        self._speeds: Sequence[float] = ()
        self._warned_s = math.inf
        self._remedy = ""
        #: None unless it is running.
        self.left_s: float | None = None

    def start(self, seen: Observation, trend: Trend, wheels: tuple[int, ...]) -> None:
        if norm(trend.external) < 0.5 * norm(trend.commanded):
            self._remedy = "a faulted wheel is coasting down; wait, or restrain the rig"
        else:
            self._remedy = against_a_torque(self._vehicle)
        self._ramps = self._share.changes(scale(trend.commanded, -1.0), wheels)
        self._speeds, self._warned_s = commanded_speeds(seen), math.inf
        self._count()

    def stop(self) -> None:
        self.left_s = None

    def update(self, seen: Observation) -> None:
        if self.left_s is None:
            return
        before, self._speeds = self._speeds, commanded_speeds(seen)
        # A faulted wheel's command follows it as it coasts, but it was given no ramp to begin with.
        self._ramps = [
            ramp and ramp + (now - then - ramp * seen.elapsed_s) / self._smoothing_s
            for ramp, then, now in zip(self._ramps, before, self._speeds, strict=True)
        ]
        self._count()

    def _count(self) -> None:
        self.left_s = self._share.full_in_s(self._speeds, self._ramps)
        if self.left_s < 0.5 * self._warned_s and self._warned_s > _LAST_WARNING_S:
            self._warned_s = self.left_s
            torque_n_m = norm(self._vehicle.wheel_momentum_n_m_s(tuple(self._ramps)))
            self._emit(RecoveryHolding(torque_n_m, self.left_s, self._remedy))
