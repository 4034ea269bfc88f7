"""What the body and the wheels have done over the last few seconds of a recovery."""

from collections import deque
from typing import NamedTuple

from flight.maths.vectors import Vec3, scale, sub


class Sample(NamedTuple):
    """Only differences matter, and the gyroscopic torque has been taken out of them."""

    time_s: float
    rate_rad_s: Vec3
    #: The sum so far of what the wheels' commands should have added to the rate.
    commanded_rad_s: Vec3
    #: The rate that the body would have with all the momentum, the wheels' too.
    total_rad_s: Vec3


class Trend(NamedTuple):
    """Mean angular accelerations between two samples."""

    #: What the body did.
    measured: Vec3
    #: What the wheels were told to do to it.
    commanded: Vec3
    #: What a torque from outside did.
    external: Vec3

    @classmethod
    def between(cls, first: Sample, last: Sample) -> "Trend":
        per_s = 1.0 / (last.time_s - first.time_s)
        return cls(
            scale(sub(last.rate_rad_s, first.rate_rad_s), per_s),
            scale(sub(last.commanded_rad_s, first.commanded_rad_s), per_s),
            scale(sub(last.total_rad_s, first.total_rad_s), per_s),
        )

    @property
    def unopposed(self) -> Vec3:
        """What the body would have done had the wheels let go."""
        return sub(self.measured, self.commanded)


class Window:
    """The samples of a sliding span of time."""

    def __init__(self, span_s: float) -> None:
        self.span_s = span_s
        self._samples: deque[Sample] = deque()

    def add(self, sample: Sample) -> None:
        samples = self._samples
        samples.append(sample)
        while len(samples) > 2 and sample.time_s - samples[1].time_s >= self.span_s:
            samples.popleft()

    def clear(self) -> None:
        self._samples.clear()

    @property
    def filled_s(self) -> float:
        return self._samples[-1].time_s - self._samples[0].time_s if self._samples else 0.0

    @property
    def full(self) -> bool:
        return self.filled_s >= self.span_s

    def trend(self, span_s: float | None = None) -> Trend:
        """Over all of the window, or its last `span_s`. It needs two samples."""
        first, last = self._samples[0], self._samples[-1]
        if span_s is not None:
            early = (
                each for each in reversed(self._samples) if last.time_s - each.time_s >= span_s
            )
            first = next(early, first)
        return Trend.between(first, last)
