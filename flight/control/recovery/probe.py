"""Finds out what the wheels really do to the body, by letting go for a moment."""

from flight.control.recovery.trend import Sample, Trend, Window
from flight.maths.vectors import dot, norm, sub

_LONGEST_S = 4.0
_FEWEST_TICKS = 3


class Probe:
    """A reversed sign and a torque stronger than the wheels look alike while the wheels push.

    They differ once the wheels let go. The change in the body's acceleration, over the change that
    was commanded, is 1 for wheels that help, 0 if the rig is held, and -1 for a reversed sign.
    """

    def __init__(self, pushing: Window, visible_rad_s: float, lag_s: float, tick_s: float) -> None:
        shortest_s = _FEWEST_TICKS * tick_s
        push = norm(pushing.trend(shortest_s).commanded)
        push = max(push, norm(pushing.trend().commanded), visible_rad_s / _LONGEST_S)
        # Each side lasts just long enough to show above the noise, so that little else changes.
        self._span_s = max(shortest_s, visible_rad_s / push)
        self._lag_s = lag_s
        self.before = pushing.trend(self._span_s)
        self._began_s: float | None = None
        self._first: Sample | None = None

    def effect(self, sample: Sample) -> float | None:
        """Call it on each tick while the wheels coast. None until it has seen enough."""
        if self._began_s is None:
            self._began_s = sample.time_s
        if self._first is None:
            if sample.time_s - self._began_s >= self._lag_s:
                self._first = sample
            return None
        if sample.time_s - self._first.time_s < self._span_s:
            return None
        commanded = self.before.commanded
        change = sub(self.before.measured, Trend.between(self._first, sample).measured)
        size = dot(commanded, commanded)
        return dot(change, commanded) / size if size else 0.0
