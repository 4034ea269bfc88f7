"""Attitude from the gyro alone."""

import math

from flight.algorithms import Estimator
from flight.estimators.gyro.conditioning import ConditionedGyro, GyroReport, gyro_noise_rad_s
from flight.estimators.gyro.rate_model import SteadyRate
from flight.estimators.gyro.settings import GyroSettings
from flight.maths.rotations import turn
from flight.maths.vectors import radians, scale, sub
from flight.protocol.commands.calibration import Calibrate
from flight.protocol.declaration import Command
from flight.signals import Observation, State


class Strapdown(Estimator[GyroSettings]):
    """Integrates the gyro: q ← q ⊗ exp((ω - b) Δt), where ω is the mean rate over the tick.

    With no setting changed it takes the gyro raw, as French (2003) did.
    """

    name = "strapdown"
    Settings = GyroSettings
    Report = GyroReport

    def setup(self) -> None:
        noise_rad_s = gyro_noise_rad_s(self.vehicle, self.name)
        self._gyro = ConditionedGyro(
            self.settings, self.vehicle, self.emit, noise_rad_s, SteadyRate()
        )
        self._bias_rad_s = radians(self.settings.bias_deg_s)
        self._raw = self.settings == GyroSettings()

    def handle(self, command: Command, state: State, controlling: bool) -> bool:
        if not isinstance(command, Calibrate):
            return False
        self._gyro.calibrate(command, controlling)
        self._raw = False
        return True

    def update(self, seen: Observation) -> None:
        if not self._raw:
            self._update_conditioned(seen)
            return
        gyro = seen.frame.gyro
        if gyro and gyro.fault is None and math.isfinite(sum(gyro.rate_rad_s)):
            self.rate_rad_s = gyro.rate_rad_s
            self.attitude = turn(self.attitude, scale(gyro.rate_rad_s, seen.elapsed_s))

    def _update_conditioned(self, seen: Observation) -> None:
        gyro = self._gyro
        if delta := gyro.take(seen, self._bias_rad_s):
            if delta.bias:
                self._bias_rad_s = delta.bias.rad_s
            drift_rad = scale(self._bias_rad_s, delta.duration_s)
            self.attitude = turn(self.attitude, sub(delta.angle_rad, drift_rad))
            self.rate_rad_s = gyro.rate_rad_s(self._bias_rad_s)
        self.problem = gyro.problem
        bias_deg_s = scale(self._bias_rad_s, math.degrees(1.0))
        self.report = GyroReport(bias_deg_s, gyro.spikes, gyro.calibration_left_s)
