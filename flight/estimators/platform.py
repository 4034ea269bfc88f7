"""Attitude from a gimballed platform, corrected by sightings (Bryson, sections 2.4 and 2.5)."""

import math
from collections.abc import Iterable
from typing import Annotated

from msgspec import Struct

from config.errors import SettingsError
from config.optics import RAD_PER_ARCSEC
from config.schema import Section, Vec3, about
from config.settings import Settings
from flight.algorithms import Estimator, RefusedError
from flight.astro.almanac import Almanac, Direction
from flight.estimators.kalman.error_state import ATTITUDE, BIAS
from flight.estimators.kalman.mekf import Mekf
from flight.estimators.kalman.sightings import SightingsAid
from flight.maths.rotations import IDENTITY, Quat, from_euler, multiply, rotation_between, turn
from flight.maths.vectors import ZERO, scale, vec3
from flight.signals import Observation
from hal.frames import Sighting

_DEG_H_PER_RAD_S = math.degrees(3600.0)


class PlatformSettings(Section, frozen=True):
    gate_sigmas: Annotated[
        float, about("A sighting further than this from the estimate is refused.", ge=1)
    ] = 5.0


class PlatformReport(Struct, frozen=True):
    drift_deg_h: Annotated[Vec3, about("The platform's drift about its own axes, as estimated.")]
    drift_sigma_deg_h: Annotated[Vec3, about("Uncertainty of the drift, one sigma.")]
    platform_sigma_deg: Annotated[Vec3, about("Uncertainty about each platform axis, one sigma.")]


class _PlatformAlmanac(Almanac):
    """Carries each sighting through the gimbals, so that the filter's body is the platform."""

    def __init__(self, settings: Settings, gimbal_noise_rad: float) -> None:
        super().__init__(settings)
        self.sensors = {
            name: sensor._replace(noise_rad=math.hypot(sensor.noise_rad, gimbal_noise_rad))
            for name, sensor in self.sensors.items()
        }
        #: Turns the body's vectors into the platform's.
        self.gimbals = IDENTITY

    def directions(
        self, sightings: Iterable[Sighting], time_s: float, rate_rad_s: Vec3
    ) -> list[Direction]:
        return [
            seen._replace(to_body=multiply(self.gimbals, seen.to_body))
            for seen in super().directions(sightings, time_s, rate_rad_s)
        ]


class Platform(Estimator[PlatformSettings]):
    """Reads a gimballed platform, whose misalignment and drift any sightings correct.

    The attitude is the platform's times the gimbals'. To the Kalman filter the platform is a body
    whose gyro reads the torquing rate, so its drift is minus that gyro's bias.
    """

    name = "platform"
    Settings = PlatformSettings
    Report = PlatformReport

    def setup(self) -> None:
        settings = self.vehicle.settings
        if (platform := settings.inertial_platform) is None:
            raise SettingsError("estimator.name", "platform needs an [inertial_platform]; add one")
        start, self._torquing_rad_s = IDENTITY, ZERO
        if (sky := self.vehicle.ephemeris) and platform.frame == "local_level":
            start = sky.local_vertical(0.0).attitude
            self._torquing_rad_s = 0.0, -sky.satellite.mean_motion_rad_s, 0.0
        self._mekf = Mekf(
            start,
            ZERO,
            attitude_sigma_rad=math.radians(platform.alignment_sigma_deg),
            bias_sigma_rad_s=platform.drift_sigma_deg_h / _DEG_H_PER_RAD_S,
            angle_walk_rad_per_sqrt_s=0.0,
            bias_walk_rad_s_per_sqrt_s=0.0,
        )
        self._almanac = _PlatformAlmanac(settings, platform.noise_arcsec * RAD_PER_ARCSEC)
        self._sightings = SightingsAid(
            settings,
            self._mekf,
            lambda: self.rate_rad_s,
            self.settings.gate_sigmas,
            self.emit,
            started=True,
            almanac=self._almanac,
        )

    def update(self, seen: Observation) -> None:
        mekf, angles_rad = self._mekf, seen.frame.platform_angles_rad
        mekf.propagate(scale(self._torquing_rad_s, seen.elapsed_s), seen.elapsed_s)
        if angles_rad is None or not math.isfinite(sum(angles_rad)):
            self.attitude = turn(self.attitude, scale(self.rate_rad_s, seen.elapsed_s))
            self.problem = "the platform's gimbals give no angles; check them"
            return
        self._almanac.gimbals = gimbals = from_euler(*angles_rad)
        if seen.elapsed_s:  # before the correction, which is no motion of the body
            turn_rad = rotation_between(self.attitude, multiply(mekf.attitude, gimbals))
            self.rate_rad_s = scale(turn_rad, 1.0 / seen.elapsed_s)
        self._sightings.correct(mekf, seen)
        self.attitude = multiply(mekf.attitude, gimbals)
        self.problem, self.fixed_at_s = self._sightings.problem, seen.time_s
        sigmas = mekf.sigmas
        self.report = PlatformReport(
            scale(mekf.bias_rad_s, -_DEG_H_PER_RAD_S),
            scale(vec3(sigmas[BIAS]), _DEG_H_PER_RAD_S),
            vec3(map(math.degrees, sigmas[ATTITUDE])),
        )

    def reset(self, attitude: Quat) -> None:
        raise RefusedError("the platform ties the attitude to the reference frame; slew instead")
