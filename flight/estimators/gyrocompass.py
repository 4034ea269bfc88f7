"""Yaw from a horizon sensor and gyros (Bryson, section 2.3)."""

import math
from typing import Annotated

from config.errors import SettingsError, suggest
from config.orbit import require_orbit
from config.schema import about
from flight.algorithms import RefusedError
from flight.astro.almanac import Almanac, Direction
from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import local_vertical
from flight.estimators.gyro.settings import GyroSettings
from flight.estimators.strapdown import Strapdown
from flight.maths.rotations import Quat, rotate, turn, unrotate
from flight.maths.vectors import Vec3, cross
from flight.signals import Observation

#: Samples further apart than this, in radians of orbit, no longer show roll turning into yaw.
_MAX_SAMPLE_RAD = 1.0
#: After this many time constants, a double pole leaves 0.3% of an error.
_SETTLING = 8.0


class GyrocompassSettings(GyroSettings, frozen=True):
    decay_orbit_rates: Annotated[
        float, about("Where the error's poles lie, in units of minus the orbit rate.", gt=0, le=100)
    ] = 1.0
    sensor: Annotated[str | None, about("The horizon sensor to use. Unset: the first.")] = None


class Gyrocompass(Strapdown):
    """Integrates the gyro, and leans the result toward the measured vertical.

    In the local vertical's axes, the errors in roll and yaw obey  φ' = nψ - K₁φ  and
    ψ' = -nφ - K₂φ.  Both poles are at -n with K₁ = 2n and K₂ = 0. The gains used are those that put
    them there exactly for the sensor's sample time, and the pitch error's pole with them.
    """

    name = "gyrocompass"
    Settings = GyrocompassSettings
    settings: GyrocompassSettings

    def setup(self) -> None:
        super().setup()
        settings = self.vehicle.settings
        sensors = settings.optics.horizon_sensors if settings.optics else {}
        if not sensors:
            raise SettingsError(
                "estimator.name",
                "gyrocompass needs an [optics.horizon_sensors.NAME]; add one",
            )
        self._sensor = self.settings.sensor or next(iter(sensors))
        if self._sensor not in sensors:
            problem = f"there is no such horizon sensor; {suggest(self._sensor, sensors)}"
            raise SettingsError("estimator.gyrocompass.sensor", problem)
        self._satellite = Ephemeris(require_orbit(settings.orbit, "gyrocompass")).satellite
        sample_s = max(sensors[self._sensor].period_s, self.vehicle.period_s)
        sample_rad = self._satellite.mean_motion_rad_s * sample_s
        if sample_rad > _MAX_SAMPLE_RAD:
            raise SettingsError(
                f"optics.horizon_sensors.{self._sensor}.period_s",
                f"too slow to gyrocompass; sample every {sample_s / sample_rad:.0f} s or faster",
            )
        self._gains = _gains(sample_rad, self.settings.decay_orbit_rates)
        self._almanac = Almanac(settings)
        self._settling_samples = _SETTLING / (sample_rad * self.settings.decay_orbit_rates)
        self._samples, self._counting_since_s = 0, 0.0

    def update(self, seen: Observation) -> None:
        super().update(seen)
        sightings = (each for each in seen.frame.sightings if each.sensor == self._sensor)
        for down in self._almanac.directions(sightings, seen.time_s, self.rate_rad_s):
            self._lean(down, seen.time_s)
            self._samples += 1
            # No one sample fixes yaw, but these have worn away any error from before the first.
            if self._samples >= self._settling_samples:
                self.fixed_at_s = self._counting_since_s
                self._samples, self._counting_since_s = 0, seen.time_s

    def reset(self, attitude: Quat) -> None:
        raise RefusedError("the horizon sensor ties the attitude to the orbit; slew instead")

    def _lean(self, down: Direction, time_s: float) -> None:
        level = local_vertical(self._satellite.motion(time_s)).attitude
        believed = rotate(self.attitude, down.in_body)
        roll, pitch, _ = unrotate(level, cross(believed, down.in_reference))
        roll_gain, pitch_gain, yaw_gain = self._gains
        correction = rotate(level, (roll_gain * roll, pitch_gain * pitch, yaw_gain * roll))
        self.attitude = turn(self.attitude, unrotate(self.attitude, correction))


def _gains(sample_rad: float, decay: float) -> Vec3:
    """The shares of a sample's error that go to roll, pitch and yaw, for poles at z = e^(-pT)."""
    pole = math.exp(-decay * sample_rad)
    yaw = ((1.0 + pole * pole) * math.cos(sample_rad) - 2.0 * pole) / math.sin(sample_rad)
    return 1.0 - pole * pole, 1.0 - pole, yaw
