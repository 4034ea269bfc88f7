"""The simulated range rate from a ground station (Bryson, section 2.2.4)."""

import math

from config.orbit import Doppler, Orbit
from config.settings import Settings
from flight.astro.ephemeris import Ephemeris
from flight.maths.vectors import dot, unit
from sim_hal.noise import noise_source
from sim_hal.plant import Plant


class SimDoppler:
    """The signal's travel time and the atmosphere are left out."""

    def __init__(self, doppler: Doppler, orbit: Orbit, settings: Settings, plant: Plant) -> None:
        self._doppler = doppler
        self._sky = Ephemeris(orbit, settings.sim.orbit)
        self._random = noise_source(settings, "doppler")
        self._plant = plant
        self._last_sample = -1

    def read(self) -> float | None:
        doppler, station, time_s = self._doppler, self._sky.station, self._plant.time_s
        sample = math.floor(time_s / doppler.period_s + 1e-6)
        if station is None or sample == self._last_sample:
            return None
        self._last_sample = sample
        seen = self._sky.satellite.motion(time_s).seen_from(station.motion(time_s))
        line = unit(seen.position_m)
        if dot(line, station.zenith(time_s)) < math.sin(math.radians(doppler.min_elevation_deg)):
            return None
        return dot(line, seen.velocity_m_s) + self._random.gauss(0.0, doppler.noise_m_s)


def fitted_doppler(settings: Settings, plant: Plant) -> SimDoppler | None:
    orbit = settings.orbit
    if orbit and orbit.station and orbit.station.doppler:
        return SimDoppler(orbit.station.doppler, orbit, settings, plant)
    return None
