"""Finds out what the wheels really do to the body, by letting go for a moment."""

from flight.control.recovery.trend import Sample, Trend, Window
from flight.maths.vectors import add, dot, norm, scale, sub

_LONGEST_S = 4.0
_FEWEST_TICKS = 3
_HELPING_EFFECT = 0.5


class Probe:
    """A reversed sign and a torque stronger than the wheels look alike while the wheels push.

    They differ once the wheels let go. The change in the body's acceleration, over the change that
    was commanded, is 1 for wheels that help, 0 if the rig is held, and -1 for a reversed sign.
    """

    def __init__(
        self,
        pushing: Window,
        since_s: float,
        *,
        visible_rad_s: float,
        lag_s: float,
        tick_s: float,
        swings: bool,
    ) -> None:
        """Only the last `since_s` of `pushing` show what is in doubt.

        If the rig `swings`, gravity changes meanwhile. A second push then cancels most of that.
        """
        shortest_s = _FEWEST_TICKS * tick_s
        push = max(norm(pushing.trend(shortest_s).commanded), visible_rad_s / _LONGEST_S)
        # Each part lasts just long enough to show above the noise, so that little else changes.
        self._span_s = max(shortest_s, visible_rad_s / push)
        self._lag_s = lag_s
        self._swings = swings
        self.before = pushing.trend(min(self._span_s, since_s))
        self._coasting: Trend | None = None
        self._began_s: float | None = None
        self._first: Sample | None = None

    @property
    def coasting(self) -> bool:
        return self._coasting is None

    def wheels_help(self, sample: Sample) -> bool | None:
        """Call it on each tick. None until it has seen enough."""
        trend = self._measure(sample)
        if trend is None:
            return None
        if self._coasting:
            return _helps(self._coasting, self.before, trend)
        self._coasting = trend
        return None if self._swings else _helps(trend, self.before, self.before)

    def _measure(self, sample: Sample) -> Trend | None:
        if self._began_s is None:
            self._began_s = sample.time_s
        if self._first is None:
            if sample.time_s - self._began_s >= self._lag_s:
                self._first = sample
            return None
        if sample.time_s - self._first.time_s < self._span_s:
            return None
        trend = Trend.between(self._first, sample)
        self._began_s, self._first = sample.time_s, None
        return trend


def _helps(coasting: Trend, before: Trend, after: Trend) -> bool:
    commanded = scale(add(before.commanded, after.commanded), 0.5)
    change = sub(scale(add(before.measured, after.measured), 0.5), coasting.measured)
    return dot(change, commanded) > _HELPING_EFFECT * dot(commanded, commanded)
