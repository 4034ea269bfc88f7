"""Measures the gyro's white noise, without taking motion for it."""

import math
import statistics
from collections.abc import Iterable, Sequence
from itertools import pairwise

from flight.estimators.gyro.spikes import LONGEST_SPIKE_TICKS
from flight.maths.vectors import Vec3
from flight.vehicle import Vehicle

#: One block measures noise only roughly, so a stated figure stands unless it is well exceeded.
CLEARLY_NOISIER = 1.5
#: Readings that scatter this many times more than their noise explains are of a moving gyro.
SHAKY = 2.5
#: A reading this many sigmas from the rest is not noise.
OUTLIER_SIGMAS = 6.0

_BLOCK_TICKS = 20
_MOST_OUTLIERS = 0.25
#: White noise turns back at two steps in three. What does so less often than this is motion.
_FEWEST_TURNS = 0.25
#: Several times the noise density of a cheap MEMS gyro. Anything rougher is shaking.
_NOISIEST_RAD_PER_SQRT_S = math.radians(0.05)
#: The upper quartile of the size of the step between two samples of unit white noise.
_QUARTILE_STEP = math.sqrt(2.0) * statistics.NormalDist().inv_cdf(0.875)


def without_outliers(axes: Iterable[Sequence[float]], noise: float) -> list[list[float]] | None:
    """Each axis's readings less its spikes. None if too many stand out to be spikes."""
    kept = []
    for samples in axes:
        middle = statistics.median_low(samples)
        kept.append([each for each in samples if abs(each - middle) <= OUTLIER_SIGMAS * noise])
        if len(samples) - len(kept[-1]) > max(LONGEST_SPIKE_TICKS, _MOST_OUTLIERS * len(samples)):
            return None
    return kept


def mean_and_scatter(samples: Sequence[float]) -> tuple[float, float]:
    mean = statistics.fmean(samples)
    return mean, math.hypot(*(each - mean for each in samples)) / math.sqrt(len(samples) - 1 or 1)


def noise_at_rest(block: Sequence[Vec3], stated_rad_s: float, period_s: float) -> float | None:
    """The noisiest axis's noise, if it clearly exceeds the stated one. None if the gyro moved.

    Smooth motion widens the scatter far more than it does the steps from one reading to the next.
    Shaking widens both, and is known only by being rougher than any gyro.
    """
    axes = list(zip(*block, strict=True))
    if _widest_scatter(axes, stated_rad_s) <= CLEARLY_NOISIER * stated_rad_s:
        return stated_rad_s
    rough = max(stated_rad_s, *map(_noise_in_steps, axes))
    scatter = _widest_scatter(axes, rough)
    ceiling = max(SHAKY * stated_rad_s, _NOISIEST_RAD_PER_SQRT_S / math.sqrt(period_s))
    if scatter > SHAKY * rough or rough > ceiling:
        return None
    noise = min(scatter, CLEARLY_NOISIER * rough)
    return noise if noise > CLEARLY_NOISIER * stated_rad_s else stated_rad_s


def _widest_scatter(axes: Iterable[Sequence[float]], noise: float) -> float:
    kept = without_outliers(axes, noise)
    return max(mean_and_scatter(axis)[1] for axis in kept) if kept else math.inf


def _noise_in_steps(samples: Sequence[float]) -> float:
    steps = [b - a for a, b in pairwise(samples)]
    turns = [a * b < 0.0 for a, b in pairwise(filter(None, steps))]
    if sum(turns) < _FEWEST_TURNS * len(turns):
        return 0.0
    return sorted(map(abs, steps))[3 * (len(steps) - 1) // 4] / _QUARTILE_STEP


class NoiseFloor:
    """The stated noise, unless even the quietest block of readings so far is clearly noisier."""

    def __init__(self, stated_rad_s: float, vehicle: Vehicle) -> None:
        self._stated_rad_s, self._period_s = stated_rad_s, vehicle.period_s
        self._block: list[Vec3] = []
        self._quietest_rad_s = math.inf
        self.rad_s = stated_rad_s
        #: The stated figure has been borne out, and no more readings are needed.
        self.settled = False

    def add(self, reading_rad_s: Vec3) -> None:
        self._block.append(reading_rad_s)
        if len(self._block) < _BLOCK_TICKS:
            return
        noise = noise_at_rest(self._block, self._stated_rad_s, self._period_s)
        self._block = []
        if noise is not None and CLEARLY_NOISIER * noise < self._quietest_rad_s:
            self.rad_s = self._quietest_rad_s = noise
            self.settled = noise == self._stated_rad_s
