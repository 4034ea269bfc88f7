"""Notices when the attitude sensor is noisier than its settings say."""

import math
from collections import deque

from flight.estimators.gyro.noise import CLEARLY_NOISIER
from flight.maths.vectors import Vec3

_WINDOW = 31
_FEWEST = 7
#: The median of χ² with three degrees of freedom.
_MEDIAN_SQUARE = 2.366


class SensorNoise:
    """Judges by the step from one reading's residual to the next one's.

    A filter that has gone astray has large residuals but small steps, and a wild reading barely
    moves the median, so neither can widen the gate.
    """

    def __init__(self, stated_rad: float) -> None:
        self.sigma_rad = self._stated_rad = stated_rad
        self._variances: deque[float] = deque(maxlen=_WINDOW)
        self._last: tuple[Vec3, float] | None = None

    def before_update(self, residual_rad: Vec3, attitude_variance: float) -> None:
        """The growth of the filter's own variance since the last reading is not the sensor's."""
        if self._last is None:
            return
        last_rad, last_variance = self._last
        step_variance = math.dist(residual_rad, last_rad) ** 2 / _MEDIAN_SQUARE
        self._variances.append(0.5 * (step_variance - (attitude_variance - last_variance)))
        if (count := len(self._variances)) >= _FEWEST:
            variance = sorted(self._variances)[count // 2]
            noisier = variance > (CLEARLY_NOISIER * self._stated_rad) ** 2
            self.sigma_rad = math.sqrt(variance) if noisier else self._stated_rad

    def after_update(self, residual_rad: Vec3, attitude_variance: float) -> None:
        self._last = residual_rad, attitude_variance
