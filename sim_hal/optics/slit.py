"""The simulated V-slit Sun sensor of a spinner."""

import math
from collections.abc import Iterator, Sequence

from config.optics import SlitSensor
from flight.astro.ephemeris import Ephemeris
from flight.maths.rotations import from_rotation_vector, rotate, unrotate
from flight.maths.slit import sun_at_second_slit
from flight.maths.vectors import Vec3, cross, dot, norm, scale, sub, unit
from hal.frames import Sighting
from sim_hal.optics.head import Head
from sim_hal.optics.staring import sunlight

#: Two spin periods that differ by more than this share have a lost pulse or a manoeuvre in them.
_STEADY_SHARE = 0.01


class Slit:
    """A photocell that pulses as the Sun crosses a plane, on the side that the cell faces."""

    def __init__(self, trail_rad: float, tilt_rad: float, height_rad: float) -> None:
        sine, cosine, upright = math.sin(trail_rad), math.cos(trail_rad), math.cos(tilt_rad)
        self._facing = cosine, -sine, 0.0
        self._normal = sine * upright, cosine * upright, math.sin(tilt_rad)
        self._top = math.sin(height_rad / 2.0)

    def pulse_ages_s(self, sun: Vec3, rate_rad_s: Vec3, span_s: float) -> Iterator[float]:
        """How long ago each pulse of the last `span_s` came, if the rate was steady.

        A turn θ about the axis e ago, the Sun s was at  (e·s) e + (s - (e·s) e) cos θ + e×s sin θ.
        """
        spin_rad_s = norm(rate_rad_s)
        if spin_rad_s == 0.0:
            return
        axis = unit(rate_rad_s)
        fixed = dot(axis, sun) * dot(axis, self._normal)
        cosine, sine = dot(sun, self._normal) - fixed, dot(cross(axis, sun), self._normal)
        if abs(fixed) >= (swing := math.hypot(cosine, sine)):
            return
        for side in (-1.0, 1.0):
            back_rad = (math.atan2(sine, cosine) + side * math.acos(-fixed / swing)) % math.tau
            then = rotate(from_rotation_vector(scale(axis, back_rad)), sun)
            if dot(then, self._facing) > 0.0 and abs(then[2]) <= self._top:
                while back_rad < spin_rad_s * span_s:
                    yield back_rad / spin_rad_s
                    back_rad += math.tau


class SimSlitSensor:
    """Times its two slits' pulses, and works out the Sun's direction from those times alone."""

    def __init__(self, head: Head, sensor: SlitSensor, ephemeris: Ephemeris) -> None:
        self._head = head
        self._ephemeris = ephemeris
        self._tilt_rad = math.radians(sensor.tilt_deg)
        self._separation_rad = math.radians(sensor.separation_deg)
        height_rad = math.radians(sensor.field_of_view_deg)
        self._first = Slit(0.0, 0.0, height_rad)
        self._second = Slit(self._separation_rad, self._tilt_rad, height_rad)
        self._read_at_s, self._swept_rad = head.plant.time_s, head.plant.swept_rad
        self._first_pulses_s: list[float] = []

    def read(self) -> Sequence[Sighting]:
        sightings = []
        for time_s, slit in sorted(self._pulses(), key=lambda pulse: pulse[0]):
            if slit is self._first:
                self._first_pulses_s = [*self._first_pulses_s[-2:], time_s]
            elif (phase_rad := self._phase_rad(time_s)) is not None:
                sun = sun_at_second_slit(phase_rad, self._tilt_rad, self._separation_rad)
                sightings += self._head.report(sun, age_s=self._read_at_s - time_s)
        return sightings

    def _pulses(self) -> list[tuple[float, Slit]]:
        head, plant = self._head, self._head.plant
        span_s, swept_rad = plant.time_s - self._read_at_s, sub(plant.swept_rad, self._swept_rad)
        self._read_at_s, self._swept_rad = plant.time_s, plant.swept_rad
        if span_s <= 0.0 or (light := sunlight(self._ephemeris, plant.time_s)) is None:
            return []
        sun = unrotate(head.attitude, light)
        rate_rad_s = unrotate(head.mounting, scale(swept_rad, 1.0 / span_s))
        return [
            (plant.time_s - age_s, slit)
            for slit in (self._first, self._second)
            for age_s in slit.pulse_ages_s(sun, rate_rad_s, span_s)
        ]

    def _phase_rad(self, time_s: float) -> float | None:
        """The spin since the first slit's last pulse, once its pulses come steadily."""
        if len(self._first_pulses_s) < 3:
            return None
        oldest_s, before_s, last_s = self._first_pulses_s
        period_s = last_s - before_s
        steady = math.isclose(period_s, before_s - oldest_s, rel_tol=_STEADY_SHARE)
        turns = (time_s - last_s) / period_s
        return math.tau * turns if steady and turns <= 1.0 + _STEADY_SHARE else None
