"""Gathers from a run what bears on its position (Bryson, sections 2.2.3 and 2.2.4)."""

import math
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from config.errors import InputError
from config.optics import Optics
from config.settings import Settings
from flight.astro.almanac import Almanac, Direction
from flight.loop import TickRecord
from flight.maths.arrays import Array
from flight.maths.directions import angle_between
from flight.maths.rotations import unrotate
from flight.maths.vectors import ZERO, Vec3, cross, hadamard, unit

Kind = Literal["star_to_earth", "star_to_sun", "range_rate"]

#: An angle this near to 0° or 180° is too curved a function of its errors.
_LEAST_SINE = 0.03
#: Sightings in one plane can repeat an angle. The repeat's variance is kept above this share.
_LEAST_VARIANCE_SHARE = 1e-6


class Measurement(NamedTuple):
    time_s: float
    kind: Kind
    #: In rad or m/s.
    value: float
    #: The star's direction in J2000 axes, for an angle.
    star: Vec3
    #: What one sigma of each sensor's misalignment about each of its axes adds to the value.
    by_alignment: Array


class Batch(NamedTuple):
    """Measurements that share sightings, and so share noise."""

    measurements: list[Measurement]
    #: Turns their errors into independent ones of unit variance.
    whitening: Array


class MeasurementCollector:
    """A listener of the loop, or of a log. It reads the sensors, and never the truth.

    The angle between two sightings of one tick does not depend on the attitude.
    """

    def __init__(self, settings: Settings) -> None:
        if settings.orbit is None:
            raise InputError("the run had no [orbit] to fit; try a log of `simsat sim navigation`")
        self.batches: list[Batch] = []
        self._optics = settings.optics or Optics()
        self._almanac = Almanac(settings.nominal())
        self._sensors = list(self._almanac.sensors)
        self._doppler = settings.orbit.station.doppler if settings.orbit.station else None

    def __call__(self, record: TickRecord) -> None:
        frame, telemetry = record.frame, record.output.telemetry
        if frame.sightings:
            seen = self._almanac.directions(frame.sightings, telemetry.time_s, telemetry.rate_rad_s)
            self._add_angles(telemetry.time_s, seen)
        rate_m_s = frame.range_rate_m_s
        if self._doppler and rate_m_s is not None and math.isfinite(rate_m_s):
            unaligned = np.zeros(3 * len(self._sensors))
            measurement = Measurement(telemetry.time_s, "range_rate", rate_m_s, ZERO, unaligned)
            self.batches.append(Batch([measurement], np.eye(1) / self._doppler.noise_m_s))

    def _add_angles(self, time_s: float, seen: list[Direction]) -> None:
        """A small turn φ of a sighting changes an angle by ± n·φ, with n square to its plane."""
        stars = [i for i, each in enumerate(seen) if each.sensor.name in self._optics.star_trackers]
        bodies = [i for i in range(len(seen)) if i not in stars]
        measurements, by_noise = [], []
        for star, body in product(stars, bodies):
            angle_rad = angle_between(seen[star].in_body, seen[body].in_body)
            if math.sin(angle_rad) < _LEAST_SINE:
                continue
            normal = unit(cross(seen[star].in_body, seen[body].in_body))
            noise, alignment = np.zeros((len(seen), 3)), np.zeros((len(self._sensors), 3))
            for index, sign in ((star, -1.0), (body, 1.0)):
                sensor, axis = seen[index].sensor, unrotate(seen[index].to_body, normal)
                noise[index] = np.multiply(axis, sign * sensor.noise_rad)
                turned = hadamard(axis, sensor.alignment_rad)
                alignment[self._sensors.index(sensor.name)] = np.multiply(turned, sign)
            is_earth = seen[body].sensor.name in self._optics.horizon_sensors
            kind: Kind = "star_to_earth" if is_earth else "star_to_sun"
            known = seen[star].in_reference
            measurements.append(Measurement(time_s, kind, angle_rad, known, alignment.ravel()))
            by_noise.append(noise.ravel())
        if measurements:
            self.batches.append(Batch(measurements, _whitening(np.array(by_noise))))


def _whitening(by_noise: Array) -> Array:
    covariance = by_noise @ by_noise.T
    floor = _LEAST_VARIANCE_SHARE * np.diag(covariance.diagonal())
    return np.linalg.inv(np.linalg.cholesky(covariance + floor))
