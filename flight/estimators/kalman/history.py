"""The gyro's recent readings, which carry a late measurement up to the present."""

from bisect import bisect_left

from flight.maths.vectors import ZERO, Vec3, add, scale, sub


class TurnHistory:
    """It keeps the gyro's errors in, so that the latest estimate of them can be taken out.

    Turns are summed as vectors, which holds while a latency's worth of them is a small angle.
    """

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self.clear()

    def clear(self) -> None:
        """The body has been still, as far as is known."""
        self._times_s, self._totals_rad = [0.0], [ZERO]

    @property
    def length_s(self) -> float:
        return self._times_s[-1] - self._times_s[0]

    def add(self, turn_rad: Vec3, duration_s: float) -> None:
        if not duration_s:
            return
        times_s, totals_rad = self._times_s, self._totals_rad
        times_s.append(times_s[-1] + duration_s)
        totals_rad.append(add(totals_rad[-1], turn_rad))
        if times_s[-1] - times_s[1] > 2.0 * self._span_s:
            stale = bisect_left(times_s, times_s[-1] - self._span_s) - 1
            del times_s[:stale], totals_rad[:stale]

    def since(self, age_s: float) -> Vec3:
        """The angle swept from this long ago until now. Past either end, the rate there goes on."""
        times_s, totals_rad = self._times_s, self._totals_rad
        then_s = times_s[-1] - age_s
        after = bisect_left(times_s, then_s, 1, len(times_s) - 1)
        share = (times_s[after] - then_s) / (times_s[after] - times_s[after - 1])
        within = scale(sub(totals_rad[after], totals_rad[after - 1]), share)
        return add(sub(totals_rad[-1], totals_rad[after]), within)
