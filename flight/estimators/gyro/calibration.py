"""Measures the gyro's bias while the rig is restrained."""

import math

from msgspec import Struct

from flight.estimators.gyro.noise import (
    OUTLIER_SIGMAS,
    SHAKY,
    mean_and_scatter,
    noise_at_rest,
    without_outliers,
)
from flight.estimators.gyro.settings import GyroSettings
from flight.estimators.gyro.spikes import LONGEST_SPIKE_TICKS
from flight.maths.vectors import ZERO, Vec3, add, largest, radians, scale, sub, vec3
from flight.vehicle import Vehicle

_BLOCK_S = 1.0
_FEWEST_READINGS = 5
#: A faster loop's readings are averaged down to this rate, so that no tick has much to judge.
_FASTEST_HZ = 20.0
#: Lets a perfect gyro be calibrated, in spite of rounding.
_LEAST_NOISE_RAD_S = 1e-9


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
        #: How many ticks make one reading.
        self.stride = max(1, math.floor(1.0 / (_FASTEST_HZ * vehicle.period_s) + 1e-6))
        self._period_s = self.stride * vehicle.period_s
        self._stated_rad_s = max(noise_rad_s / math.sqrt(self.stride), _LEAST_NOISE_RAD_S)
        self._noise_rad_s = self._stated_rad_s
        self._block_readings = max(_FEWEST_READINGS, round(_BLOCK_S / self._period_s))
        self._sum_rad_s, self._summed = ZERO, 0
        self._block: list[Vec3] = []
        self._before_last_block: Bias | None = None
        self._strays = 0
        self.bias: Bias | None = None
        self.moved = False
        #: How many of the latest readings may yet be left out of `bias`.
        self.most_unjudged = 2 * self._block_readings + 1

    def add(self, rate_rad_s: Vec3) -> None:
        self._sum_rad_s, self._summed = add(self._sum_rad_s, rate_rad_s), self._summed + 1
        if self._summed < self.stride:
            return
        reading = scale(self._sum_rad_s, 1.0 / self.stride)
        self._sum_rad_s, self._summed = ZERO, 0
        self._block.append(reading)
        if self.bias:
            stray = largest(sub(reading, self.bias.rad_s)) > OUTLIER_SIGMAS * self._noise_rad_s
            self._strays = self._strays + 1 if stray else 0
        if self._strays > LONGEST_SPIKE_TICKS:
            self._note_motion()
        elif len(self._block) == self._block_readings:
            self.close_block()

    def close_block(self) -> None:
        if self._summed and not (self._block or self.bias or self.moved):
            self._take_first_ticks()
        # In a remnant of a few readings, a spike cannot be told from motion.
        if len(self._block) < (_FEWEST_READINGS if self.bias else 1):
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

    def _take_first_ticks(self) -> None:
        """It has ended within its first reading, which is the noisier for that."""
        self._block.append(scale(self._sum_rad_s, 1.0 / self._summed))
        self._noise_rad_s *= math.sqrt(self.stride / self._summed)
        self.stride, self._summed = self._summed, 0

    def _note_motion(self) -> None:
        self.bias, self.moved, self._block = self._before_last_block, True, []

    def _mean_if_still(self) -> Bias | None:
        block, count = self._block, len(self._block)
        ticks = count * self.stride
        if self.bias is None and count >= _FEWEST_READINGS:
            measured = noise_at_rest(block, self._stated_rad_s, self._period_s)
            if measured is None:
                return None
            self._noise_rad_s = measured
        noise = self._noise_rad_s
        axes = without_outliers(zip(*block, strict=True), noise)
        if axes is None:
            return None
        means, scatters = zip(*map(mean_and_scatter, axes), strict=True)
        kept, scatter = min(map(len, axes)), max(scatters)
        if scatter > SHAKY * noise:
            return None
        if noise > self._stated_rad_s and self.bias:
            self._refine_noise(scatter, ticks / (ticks + self.bias.samples))
        mean = Bias(vec3(means), self._noise_rad_s / math.sqrt(kept), ticks)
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
