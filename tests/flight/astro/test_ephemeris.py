import math
from datetime import datetime

import numpy as np
import pytest

from config.orbit import Orbit
from flight.astro.ephemeris import ASTRONOMICAL_UNIT_M, EARTH_RADIUS_M, Ephemeris, GroundStation

EQUINOX = "2000-03-20T07:35Z"


def orbit_at(epoch, **elements):
    return Orbit(7000, epoch=datetime.fromisoformat(epoch), **elements)


def right_ascension_and_declination_deg(position):
    x, y, z = position
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


@pytest.mark.parametrize(
    ("epoch", "place_deg", "distance_au"),
    [
        (EQUINOX, (0, 0), 0.996),
        ("2000-06-21T01:48Z", (90, 23.44), 1.016),
        ("2000-12-21T13:37Z", (-90, -23.44), 0.984),
    ],
)
def test_the_sun_keeps_the_seasons(epoch, place_deg, distance_au):
    sun = Ephemeris(orbit_at(epoch)).sun.motion(0).position_m
    assert right_ascension_and_declination_deg(sun) == pytest.approx(place_deg, abs=0.02)
    assert math.hypot(*sun) / ASTRONOMICAL_UNIT_M == pytest.approx(distance_au, abs=1e-3)


def test_an_eclipse_lasts_as_long_as_the_earth_is_wide():
    sky = Ephemeris(orbit_at(EQUINOX))
    dark = [sky.in_eclipse(time_s) for time_s in np.linspace(0, sky.satellite.period_s, 1000)]
    assert np.mean(dark) == pytest.approx(math.asin(EARTH_RADIUS_M / 7e6) / math.pi, abs=2e-3)
    assert dark[500]
    assert not dark[0]


def test_a_dawn_and_dusk_orbit_has_no_eclipse():
    sky = Ephemeris(orbit_at(EQUINOX, inclination_deg=90, ascending_node_deg=90))
    assert not any(sky.in_eclipse(time_s) for time_s in range(0, 6000, 60))


def test_the_sun_is_overhead_at_local_noon():
    """On 15 April the sundial agrees with the clock, and the Sun is 10° north."""
    orbit = orbit_at("2000-04-15T12:00Z")
    sun = Ephemeris(orbit).sun.motion(6 * 3600).position_m
    station = GroundStation(10.1, -90, orbit.epoch_j2000_s).motion(6 * 3600).position_m
    assert right_ascension_and_declination_deg(station) == pytest.approx(
        right_ascension_and_declination_deg(sun), abs=0.1
    )


def test_the_earth_has_its_shape_and_speed():
    assert GroundStation(90, 0, 0).motion(0).position_m[2] == pytest.approx(6_356_752.3, abs=0.1)
    equator = GroundStation(0, 0, 0).motion(0)
    assert math.hypot(*equator.velocity_m_s) == pytest.approx(465.1, abs=0.01)


def test_a_stations_rates_seen_from_orbit_are_its_derivatives():
    station, satellite = GroundStation(28.467, -80.467, 0), Ephemeris(Orbit(7000)).satellite
    before, now, after = (station.motion(t).seen_from(satellite.motion(t)) for t in (9.5, 10, 10.5))
    assert np.array(now[1:]) == pytest.approx(np.subtract(after[:2], before[:2]), rel=1e-6)
