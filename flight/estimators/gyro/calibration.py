"""Measures the gyro's bias while the rig is restrained."""

import math

from msgspec import Struct

from flight.estimators.gyro.noise import (
    FEWEST_BLOCK_TICKS,
    OUTLIER_SIGMAS,
    SHAKY,
    block_ticks,
    mean_and_scatter,
    noise_at_rest,
    without_outliers,
)
from flight.estimators.gyro.settings import GyroSettings
from flight.estimators.gyro.spikes import LONGEST_SPIKE_TICKS
from flight.maths.vectors import Vec3, largest, radians, sub, vec3
from flight.vehicle import Vehicle

#: Lets a perfect gyro be calibrated, in spite of rounding.
_LEAST_NOISE_RAD_S = 1e-9
#: Spikes are rare. With more outliers than this share of a block, the rig is being tapped.
_MOST_OUTLIERS = 0.25


class Bias(Struct, frozen=True):
    """The mean of a still gyro's readings."""

    rad_s: Vec3
    sigma_rad_s: float
    samples: int = 0


class Calibration:
    """Averages the readings a block at a time, and watches for the rig to move.

    It has moved if readings stray from the mean so far for longer than a spike does, if a block
    scatters more than noise does, or if a block's mean strays from the mean so far or from the
    likely bias. The block before is then dropped too, since a motion may begin too gently to show.
    Each block is judged by the noise of those before it, so shaking cannot excuse itself.
    """

    def __init__(
        self,
        settings: GyroSettings,
        vehicle: Vehicle,
        noise_rad_s: float,
        likely: Bias | None = None,
    ) -> None:
        self._likely = likely or Bias(
            radians(settings.bias_deg_s), math.radians(settings.bias_sigma_deg_s)
        )
        self._stated_rad_s = self._noise_rad_s = max(noise_rad_s, _LEAST_NOISE_RAD_S)
        self._period_s, self._block_ticks = vehicle.period_s, block_ticks(vehicle)
        self._block: list[Vec3] = []
        self._before_last_block: Bias | None = None
        self._stray_ticks = 0
        self.bias: Bias | None = None
        self.moved = False
        #: How many of the latest readings may yet be left out of `bias`.
        self.most_unjudged_ticks = 2 * self._block_ticks + 1

    def add(self, reading_rad_s: Vec3) -> None:
        self._block.append(reading_rad_s)
        if self.bias:
            miss = largest(sub(reading_rad_s, self.bias.rad_s))
            stray = miss > OUTLIER_SIGMAS * self._noise_rad_s
            self._stray_ticks = self._stray_ticks + 1 if stray else 0
        if self._stray_ticks > LONGEST_SPIKE_TICKS:
            self._note_motion()
        elif len(self._block) == self._block_ticks:
            self.close_block()

    def close_block(self) -> None:
        # In a remnant of a few readings, a spike cannot be told from motion.
        if len(self._block) < (FEWEST_BLOCK_TICKS if self.bias else 1):
            return
        block = self._mean_if_still()
        if block is None:
            self._note_motion()
            return
        self._before_last_block, self._block = self.bias, []
        self.bias = _pooled(self.bias, block) if self.bias else block

    def discard(self) -> None:
        """Another sensor shows that the rig was turning, too steadily for the gyro to tell."""
        self._before_last_block = None
        self._note_motion()

    def _note_motion(self) -> None:
        self.bias, self.moved, self._block = self._before_last_block, True, []

    def _mean_if_still(self) -> Bias | None:
        block, count = self._block, len(self._block)
        if self.bias is None and count >= FEWEST_BLOCK_TICKS:
            measured = noise_at_rest(block, self._stated_rad_s, self._period_s)
            if measured is None:
                return None
            self._noise_rad_s = measured
        noise = self._noise_rad_s
        axes = [without_outliers(axis, noise) for axis in zip(*block, strict=True)]
        means, scatters = zip(*map(mean_and_scatter, axes), strict=True)
        kept, scatter = min(map(len, axes)), max(scatters)
        if count - kept > max(LONGEST_SPIKE_TICKS, _MOST_OUTLIERS * count):
            return None
        if scatter > SHAKY * noise:
            return None
        if noise > self._stated_rad_s and self.bias:
            self._refine_noise(scatter, count / (count + self.bias.samples))
        mean = Bias(vec3(means), self._noise_rad_s / math.sqrt(kept), count)
        expected = self.bias or self._likely
        allowed = OUTLIER_SIGMAS * math.hypot(expected.sigma_rad_s, mean.sigma_rad_s)
        return mean if largest(sub(mean.rad_s, expected.rad_s)) <= allowed else None

    def _refine_noise(self, scatter_rad_s: float, share: float) -> None:
        """A noise that had to be measured was known only roughly from the first block."""
        variance = (1.0 - share) * self._noise_rad_s**2 + share * scatter_rad_s**2
        self._noise_rad_s = max(self._stated_rad_s, math.sqrt(variance))


def _pooled(a: Bias, b: Bias) -> Bias:
    samples = a.samples + b.samples
    share = b.samples / samples
    mean = vec3(x + share * (y - x) for x, y in zip(a.rad_s, b.rad_s, strict=True))
    return Bias(mean, math.hypot((1.0 - share) * a.sigma_rad_s, share * b.sigma_rad_s), samples)
