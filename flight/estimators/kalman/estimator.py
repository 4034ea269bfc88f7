"""The `kalman` estimator: the filter, its gyro, and whichever aids the vehicle carries."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from config.errors import SettingsError
from config.schema import Vec3, about
from flight.algorithms import Estimator
from flight.estimators.gyro.calibration import Bias
from flight.estimators.gyro.conditioning import ConditionedGyro, GyroReport, gyro_noise_rad_s
from flight.estimators.gyro.rate_model import MomentumModel, SteadyRate
from flight.estimators.gyro.settings import GyroSettings
from flight.estimators.kalman.aid import Aid
from flight.estimators.kalman.attitude_sensor import AttitudeSensorAid
from flight.estimators.kalman.mekf import OF_BIAS, Mekf
from flight.estimators.kalman.sightings import SightingsAid
from flight.maths.rotations import Quat
from flight.maths.vectors import radians, scale, sub
from flight.protocol.commands.calibration import Calibrate
from flight.protocol.declaration import Command
from flight.signals import Observation, State

_DEG_PER_RAD = math.degrees(1.0)


class KalmanSettings(GyroSettings, frozen=True):
    attitude_sigma_deg: Annotated[
        float, about("Error to expect in `body.start_attitude_deg`, one sigma.", ge=0, le=180)
    ] = 0.0
    bias_walk_deg_s_per_sqrt_s: Annotated[
        float, about("Change to expect in each bias in 1 s, one sigma.", ge=0)
    ] = 1e-4
    torque_walk_n_m_per_sqrt_s: Annotated[
        Vec3,
        about("Change to expect in 1 s in the torque from outside. Less smooths the rate more."),
    ] = (0.03, 0.03, 0.03)
    gate_sigmas: Annotated[
        float, about("A measurement further than this from the estimate is refused.", ge=1)
    ] = 5.0
    trust_start_attitude: Annotated[
        bool, about("Refine `body.start_attitude_deg` by sightings, and do not wait for two.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.torque_walk_n_m_per_sqrt_s) <= 0.0:
            raise SettingsError("torque_walk_n_m_per_sqrt_s", "give three numbers above 0")


class KalmanReport(GyroReport, frozen=True):
    attitude_sigma_deg: Annotated[Vec3, about("Uncertainty about each body axis, one sigma.")]
    bias_sigma_deg_s: Annotated[Vec3, about("Uncertainty of the bias, one sigma.")]
    refused_sightings: Annotated[int, about("Sightings that have failed the gate so far.")]


class Kalman(Estimator[KalmanSettings]):
    """A multiplicative Kalman filter for attitude and bias. Its gyro's noise is `gyro.noise_deg_s`.

    The wheels' speeds predict each gyro reading, which exposes spikes and smooths the rate. They
    are kept out of the bias, where a hand on the rig would be taken for drift.
    """

    name = "kalman"
    Settings = KalmanSettings
    Report = KalmanReport

    def setup(self) -> None:
        settings, vehicle = self.settings, self.vehicle
        noise_rad_s = gyro_noise_rad_s(vehicle, self.name)
        model = self._rate_model(noise_rad_s)
        self._gyro = ConditionedGyro(settings, vehicle, self.emit, noise_rad_s, model)
        self._bias_walk = math.radians(settings.bias_walk_deg_s_per_sqrt_s)
        self.mekf = Mekf(
            self.attitude,
            radians(settings.bias_deg_s),
            attitude_sigma_rad=math.radians(settings.attitude_sigma_deg),
            bias_sigma_rad_s=math.radians(settings.bias_sigma_deg_s),
            angle_walk_rad_per_sqrt_s=noise_rad_s * math.sqrt(vehicle.period_s),
            bias_walk_rad_s_per_sqrt_s=self._bias_walk,
        )
        self.sightings: SightingsAid | None = None
        self._aids = list(self.aids())

    def aids(self) -> Iterator[Aid]:
        """One for each kind of sensor that the vehicle carries."""
        vehicle = self.vehicle
        if vehicle.settings.optics and vehicle.settings.optics.sensors:
            # First, so that it refuses `zero` before another aid has obeyed it.
            self.sightings = SightingsAid(
                vehicle.settings,
                self.mekf,
                lambda: self._gyro.rate_rad_s(self.mekf.bias_rad_s),
                self.settings.gate_sigmas,
                self.emit,
                started=self.settings.trust_start_attitude
                or bool(vehicle.settings.attitude_sensor),
            )
            yield self.sightings
        if sensor := vehicle.settings.attitude_sensor:
            yield AttitudeSensorAid(sensor, self.settings.gate_sigmas, vehicle.period_s, self.emit)

    def handle(self, command: Command, state: State, controlling: bool) -> bool:
        if not isinstance(command, Calibrate):
            return False
        self._gyro.calibrate(command, controlling)
        return True

    def update(self, seen: Observation) -> None:
        gyro, mekf = self._gyro, self.mekf
        delta = gyro.take(seen, mekf.bias_rad_s)
        if delta is None:
            self._lose_track(seen.elapsed_s)
        else:
            if delta.bias:
                self._take_calibration(delta.bias)
            mekf.propagate(delta.angle_rad, delta.duration_s)
        # With an aid the filter finds the bias by itself.
        self.problem = None if self._aids else gyro.problem
        for aid in self._aids:
            aid.correct(mekf, seen)
            self.problem = self.problem or aid.problem

        self.attitude, self.rate_rad_s = mekf.attitude, gyro.rate_rad_s(mekf.bias_rad_s)
        attitude_sigma, bias_sigma = mekf.sigmas
        self.report = KalmanReport(
            scale(mekf.bias_rad_s, _DEG_PER_RAD),
            gyro.spikes,
            gyro.calibration_left_s,
            scale(attitude_sigma, _DEG_PER_RAD),
            scale(bias_sigma, _DEG_PER_RAD),
            self.sightings.refused if self.sightings else 0,
        )

    def reset(self, attitude: Quat) -> None:
        if self._aids:
            for aid in self._aids:
                aid.rebase(self.attitude, attitude)
            self.mekf.attitude = attitude
        else:
            self.mekf.restart(attitude, np.zeros((3, 3)))
        super().reset(attitude)

    def _rate_model(self, noise_rad_s: float) -> SteadyRate:
        if self.vehicle.settings.gimbals:  # their momentum is not in the model
            return SteadyRate()
        jump_rad_s = math.radians(self.settings.spike_deg_s or math.inf)
        walk = self.settings.torque_walk_n_m_per_sqrt_s
        return MomentumModel(self.vehicle, noise_rad_s, walk, jump_rad_s)

    def _take_calibration(self, bias: Bias) -> None:
        """A mean over a time misses the bias at its end by a third of the walk's variance."""
        walk_variance = self._bias_walk**2 * bias.samples * self.vehicle.period_s / 3.0
        noise = (bias.sigma_rad_s**2 + walk_variance) * np.eye(3)
        residual = sub(bias.rad_s, self.mekf.bias_rad_s)
        if not self.mekf.update(residual, OF_BIAS, noise, self.settings.gate_sigmas):
            self.mekf.inflate_bias_covariance()  # it has changed by more than its walk allows
            self.mekf.update(residual, OF_BIAS, noise)

    def _lose_track(self, elapsed_s: float) -> None:
        """With no reading, the body may be turning at any rate that the gyro could have shown."""
        gyro = self.vehicle.settings.gyro
        assert gyro
        self.mekf.inflate_attitude_covariance(math.radians(gyro.range_deg_s) * elapsed_s)
