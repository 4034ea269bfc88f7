"""Measures the gyro's bias while the rig is restrained."""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from flight.estimators.gyro.settings import GyroSettings
from flight.maths.vectors import Vec3, radians, vec3
from flight.vehicle import Vehicle

_BLOCK_S = 1.0
_FEWEST_BLOCK_TICKS = 5
_STILL_SIGMAS = 6.0
#: One block measures noise only roughly, so the stated figure stands unless it is well exceeded.
_CLEARLY_NOISIER = 1.5
#: Lets a perfect gyro be calibrated, in spite of rounding.
_LEAST_NOISE_RAD_S = 1e-9
#: The median size of the difference between two samples of unit white noise.
_MEDIAN_STEP = math.sqrt(2.0) * statistics.NormalDist().inv_cdf(0.75)


class Bias(Struct, frozen=True):
    """The mean of a still gyro's readings."""

    rad_s: Vec3
    sigma_rad_s: float
    samples: int


class Calibration:
    """Averages the readings a block at a time, and watches for the rig to move.

    It has moved if a block's mean strays from the mean so far, or from any likely bias. The block
    before is then dropped too, since a motion may begin too gently to show.
    """

    def __init__(self, settings: GyroSettings, vehicle: Vehicle, noise_rad_s: float) -> None:
        self._likely_rad_s = radians(settings.bias_deg_s)
        self._likely_sigma_rad_s = math.radians(settings.bias_sigma_deg_s)
        self._noise_rad_s = max(noise_rad_s, _LEAST_NOISE_RAD_S)
        self._block_ticks = max(_FEWEST_BLOCK_TICKS, vehicle.ticks(_BLOCK_S))
        self._block: list[Vec3] = []
        self._before_last_block: Bias | None = None
        self.bias: Bias | None = None
        self.moved = False
        #: How many of the latest readings may yet be left out of `bias`.
        self.most_unjudged_ticks = 2 * self._block_ticks + 1

    def add(self, reading_rad_s: Vec3) -> None:
        self._block.append(reading_rad_s)
        if len(self._block) == self._block_ticks:
            self.close_block()

    def close_block(self) -> None:
        # In a remnant of a few readings, a spike cannot be told from motion.
        if len(self._block) < (_FEWEST_BLOCK_TICKS if self.bias else 1):
            return
        means, sigmas = zip(*map(self._mean, zip(*self._block, strict=True)), strict=True)
        block, self._block = Bias(vec3(means), max(sigmas), len(self._block)), []
        if self._is_still(block):
            self._before_last_block = self.bias
            self.bias = _pooled(self.bias, block) if self.bias else block
        else:
            self.bias, self.moved = self._before_last_block, True

    def _mean(self, samples: Sequence[float]) -> tuple[float, float]:
        """The mean without spikes, and its sigma. Motion does not pass for noise in the steps."""
        noise = self._noise_rad_s
        if len(samples) >= _FEWEST_BLOCK_TICKS:
            step = statistics.median(abs(b - a) for a, b in pairwise(samples))
            if step / _MEDIAN_STEP > _CLEARLY_NOISIER * noise:
                noise = step / _MEDIAN_STEP
        middle = statistics.median_low(samples)
        kept = [each for each in samples if abs(each - middle) <= _STILL_SIGMAS * noise]
        return statistics.fmean(kept), noise / math.sqrt(len(kept))

    def _is_still(self, block: Bias) -> bool:
        expected, sigma = self._likely_rad_s, self._likely_sigma_rad_s
        if self.bias:
            expected, sigma = self.bias.rad_s, self.bias.sigma_rad_s
        allowed = _STILL_SIGMAS * math.hypot(sigma, block.sigma_rad_s)
        return all(abs(a - b) <= allowed for a, b in zip(block.rad_s, expected, strict=True))


def _pooled(a: Bias, b: Bias) -> Bias:
    samples = a.samples + b.samples
    share = b.samples / samples
    mean = vec3(x + share * (y - x) for x, y in zip(a.rad_s, b.rad_s, strict=True))
    return Bias(mean, math.hypot((1.0 - share) * a.sigma_rad_s, share * b.sigma_rad_s), samples)
