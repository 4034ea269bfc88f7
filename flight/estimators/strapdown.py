"""Attitude from the gyro alone."""

import math

from config.errors import SettingsError
from config.schema import Section
from flight.algorithms import Estimator
from flight.maths.rotations import turn
from flight.maths.vectors import scale
from flight.signals import Observation


class Strapdown(Estimator[Section]):
    """Integrates the gyro: q ← q ⊗ exp(ω Δt), where ω is the mean rate over the tick."""

    name = "strapdown"

    def setup(self) -> None:
        if self.vehicle.settings.gyro is None:
            raise SettingsError("estimator.name", "strapdown needs a [gyro]; choose another")

    def update(self, seen: Observation) -> None:
        gyro = seen.frame.gyro
        if gyro and gyro.fault is None and math.isfinite(sum(gyro.rate_rad_s)):
            self.rate_rad_s = gyro.rate_rad_s
            self.attitude = turn(self.attitude, scale(gyro.rate_rad_s, seen.elapsed_s))
