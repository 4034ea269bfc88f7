"""What flight and the ground make of a sighting, from the vehicle's nominal data."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from config.optics import RAD_PER_ARCSEC, OpticalSensor, Optics
from config.settings import Settings
from flight.astro.ephemeris import Ephemeris
from flight.astro.star_catalogue import catalogue
from flight.maths.directions import from_turns
from flight.maths.rotations import Quat, from_rotation_vector, multiply, rotate
from flight.maths.vectors import Vec3, norm, scale, sub, unit
from hal.frames import Sighting

_UNIT_LENGTH_TOLERANCE = 0.01


class SensorModel(NamedTuple):
    name: str
    #: Turns the sensor's vectors into the body's.
    mounting: Quat
    noise_rad: float
    #: One sigma, about the sensor's axes.
    alignment_rad: Vec3

    @property
    def worst_sigma_rad(self) -> float:
        """Of one sighting: the noise, and the alignment about its least sure axis."""
        return math.hypot(self.noise_rad, max(self.alignment_rad))


class Direction(NamedTuple):
    """One object, as seen and as known."""

    sensor: SensorModel
    #: Turns the sensor's vectors, as they lay at the sighting, into the body's at this tick.
    to_body: Quat
    in_sensor: Vec3
    in_reference: Vec3
    star: int | None

    @property
    def in_body(self) -> Vec3:
        return rotate(self.to_body, self.in_sensor)


class Almanac:
    """Knows where each sensor points in the body, and where what it sees is in the sky."""

    def __init__(self, settings: Settings) -> None:
        self._optics = optics = settings.optics or Optics()
        self.sensors = {name: _model(name, sensor) for name, sensor in optics.sensors.items()}
        self._stars = catalogue(optics.sky.stars, optics.sky.seed) if optics.star_trackers else ()
        self._ephemeris = Ephemeris(settings.orbit) if settings.orbit else None

    def directions(
        self, sightings: Iterable[Sighting], time_s: float, rate_rad_s: Vec3
    ) -> list[Direction]:
        """The sightings that make sense, each carried up to this tick at the body's rate."""
        found = []
        for seen in sightings:
            sensor = self.sensors.get(seen.sensor)
            is_unit = abs(norm(seen.direction_sensor) - 1.0) < _UNIT_LENGTH_TOLERANCE
            sound = is_unit and 0.0 <= seen.age_s < math.inf
            if sensor and sound and (known := self._locate(seen, time_s - seen.age_s)):
                back = from_rotation_vector(scale(rate_rad_s, -seen.age_s))
                to_body = multiply(back, sensor.mounting)
                found.append(
                    Direction(sensor, to_body, unit(seen.direction_sensor), known, seen.star)
                )
        return found

    def _locate(self, seen: Sighting, time_s: float) -> Vec3 | None:
        if seen.sensor in self._optics.star_trackers:
            number = seen.star or 0
            return self._stars[number - 1] if 1 <= number <= len(self._stars) else None
        assert self._ephemeris, "the settings allow the other kinds only in orbit"
        position_m = self._ephemeris.satellite.motion(time_s).position_m
        if seen.sensor in self._optics.horizon_sensors:
            return scale(unit(position_m), -1.0)
        return unit(sub(self._ephemeris.sun.motion(time_s).position_m, position_m))


def _model(name: str, sensor: OpticalSensor) -> SensorModel:
    return SensorModel(
        name,
        from_turns(sensor.mounting_axes, sensor.mounting_deg),
        sensor.noise_arcsec * RAD_PER_ARCSEC,
        scale(sensor.alignment_arcsec, RAD_PER_ARCSEC),
    )
