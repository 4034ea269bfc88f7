"""A shaft's speed from its encoder, for a motor whose own report may be only its intention."""

from collections import deque
from typing import NamedTuple

_WINDOW_S = 0.5


class Fix(NamedTuple):
    """A position, which the motor read at some moment between the question and the reply."""

    counts: int
    asked_s: float
    answered_s: float


def counts_between(before: int, after: int) -> int:
    """The difference of two positions, across the wrap of a signed 32-bit counter."""
    return (after - before + 2**31) % 2**32 - 2**31


class Tachometer:
    """Bounds the present speed by  (Δcounts ± 1) / (Δt ∓ doubt) ± ramp Δt / 2.

    The doubt is that of the two fixes' times, which at speed is far larger than a count. So the
    reported speed, which is sharp, stands while it lies within the tightest such bounds, and the
    middle of the bounds takes its place when it does not.
    """

    def __init__(self, ramp_counts_s2: float) -> None:
        self._ramp_counts_s2 = ramp_counts_s2
        self._fixes: deque[Fix] = deque()

    def speed_counts_s(self, fix: Fix, reported_counts_s: float) -> float | None:
        """None until there is a recent fix to compare with."""
        while self._fixes and self._fixes[0].answered_s < fix.asked_s - _WINDOW_S:
            self._fixes.popleft()
        bounds = [self._bounds(old, fix) for old in self._fixes if old.answered_s < fix.asked_s]
        if not bounds:
            return None
        low, high = min(bounds, key=lambda pair: pair[1] - pair[0])
        return reported_counts_s if low <= reported_counts_s <= high else 0.5 * (low + high)

    def keep(self, fix: Fix) -> None:
        self._fixes.append(fix)

    def _bounds(self, old: Fix, new: Fix) -> tuple[float, float]:
        moved = counts_between(old.counts, new.counts)
        shortest_s, longest_s = new.asked_s - old.answered_s, new.answered_s - old.asked_s
        means = [(moved + count) / span for count in (-1, 1) for span in (shortest_s, longest_s)]
        change = 0.5 * self._ramp_counts_s2 * longest_s
        return min(means) - change, max(means) + change
