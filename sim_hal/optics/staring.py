"""Star trackers, Sun sensors and horizon sensors, which look along z and sample at intervals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from config.optics import Sky, StaringSensor, StarTracker
from flight.astro.ephemeris import Ephemeris, in_shadow
from flight.astro.star_catalogue import catalogue
from flight.maths.rotations import Quat, rotate, unrotate
from flight.maths.vectors import Vec3, scale, sub, unit
from hal.frames import Sighting
from sim_hal.optics.head import Head

#: A direction in the sensor's frame, and the star's number if it is one.
_Target = tuple[Vec3, int | None]


def sunlight(ephemeris: Ephemeris, time_s: float) -> Vec3 | None:
    """The direction of the Sun from the satellite, unless it is eclipsed."""
    position_m = ephemeris.satellite.motion(time_s).position_m
    sun_m = ephemeris.sun.motion(time_s).position_m
    return None if in_shadow(position_m, sun_m) else unit(sub(sun_m, position_m))


class _Staring(ABC):
    def __init__(self, head: Head, sensor: StaringSensor) -> None:
        self._head = head
        self._period_s = sensor.period_s
        self._edges = [math.tan(math.radians(width / 2.0)) for width in sensor.field_of_view_deg]
        self._last_sample = -1

    def read(self) -> Sequence[Sighting]:
        time_s = self._head.plant.time_s
        sample = math.floor(time_s / self._period_s + 1e-6)
        if sample == self._last_sample:
            return ()
        self._last_sample = sample
        targets = self._targets(self._head.attitude, time_s)
        return [seen for target in targets for seen in self._head.report(*target)]

    @abstractmethod
    def _targets(self, attitude: Quat, time_s: float) -> Iterable[_Target]:
        """What is in view of a sensor at this attitude."""

    def _in_view(self, attitude: Quat, reference: Vec3, star: int | None = None) -> list[_Target]:
        x, y, z = direction = unrotate(attitude, reference)
        inside = abs(x) <= z * self._edges[0] and abs(y) <= z * self._edges[1]
        return [(direction, star)] if inside else []


class SimStarTracker(_Staring):
    """It knows each star that it sees. In orbit, the Earth hides those behind it."""

    def __init__(
        self, head: Head, tracker: StarTracker, sky: Sky, ephemeris: Ephemeris | None
    ) -> None:
        super().__init__(head, tracker)
        self._stars = catalogue(sky.stars, sky.seed)
        self._star_rows = np.array(self._stars)
        self._corner_cosine = 1.0 / math.hypot(1.0, *self._edges)
        self._max_stars = tracker.max_stars
        self._ephemeris = ephemeris

    def _targets(self, attitude: Quat, time_s: float) -> Iterable[_Target]:
        return islice(self._brightest_first(attitude, time_s), self._max_stars)

    def _brightest_first(self, attitude: Quat, time_s: float) -> Iterator[_Target]:
        near = self._star_rows @ rotate(attitude, (0.0, 0.0, 1.0)) >= self._corner_cosine
        for index in np.flatnonzero(near).tolist():
            star, orbit = self._stars[index], self._ephemeris
            if not (orbit and in_shadow(orbit.satellite.motion(time_s).position_m, star)):
                yield from self._in_view(attitude, star, index + 1)


class SimSunSensor(_Staring):
    def __init__(self, head: Head, sensor: StaringSensor, ephemeris: Ephemeris) -> None:
        super().__init__(head, sensor)
        self._ephemeris = ephemeris

    def _targets(self, attitude: Quat, time_s: float) -> Iterable[_Target]:
        sun = sunlight(self._ephemeris, time_s)
        return self._in_view(attitude, sun) if sun else ()


class SimHorizonSensor(_Staring):
    """Gives the centre of the Earth's disc, while that is within its field of view."""

    def __init__(self, head: Head, sensor: StaringSensor, ephemeris: Ephemeris) -> None:
        super().__init__(head, sensor)
        self._satellite = ephemeris.satellite

    def _targets(self, attitude: Quat, time_s: float) -> Iterable[_Target]:
        return self._in_view(attitude, scale(unit(self._satellite.motion(time_s).position_m), -1.0))
