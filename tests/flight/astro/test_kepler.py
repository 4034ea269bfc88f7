import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from config.orbit import Orbit
from flight.astro.ephemeris import EARTH_GRAVITY_M3_S2, Ephemeris
from flight.astro.kepler import eccentric_anomaly, local_vertical
from flight.maths.rotations import rotate, rotation_between

MOLNIYA = Ephemeris(Orbit(26_600, 0.74, 63.4, 40, 270, -20)).satellite


@pytest.mark.parametrize("eccentricity", [0, 0.002, 0.5, 0.993])
def test_keplers_equation_is_solved_all_round(eccentricity):
    for mean in [*np.linspace(-math.pi, math.pi, 41), 1e-9, 1000.0]:
        anomaly = eccentric_anomaly(mean, eccentricity)
        residual = anomaly - eccentricity * math.sin(anomaly) - mean
        assert math.remainder(residual, math.tau) == pytest.approx(0, abs=1e-12)


def test_the_orbit_is_what_newtons_law_gives_through_perigee():
    def slope(_, state):
        return [*state[3:], *(-EARTH_GRAVITY_M3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    start, end = MOLNIYA.motion(0), MOLNIYA.motion(9000)
    state = solve_ivp(slope, (0, 9000), np.ravel(start[:2]), "DOP853", rtol=1e-12).y[:, -1]
    assert end.position_m == pytest.approx(state[:3], abs=0.01)
    assert end.velocity_m_s == pytest.approx(state[3:], abs=1e-5)
    assert end.acceleration_m_s2 == pytest.approx(slope(0, state)[3:])


def test_the_elements_place_the_orbit():
    """A polar orbit whose node is on +y, with perigee over the north pole."""
    position, velocity, _ = Ephemeris(Orbit(10_000, 0.2, 90, 90, 90)).satellite.motion(0)
    vis_viva_m_s = math.sqrt(EARTH_GRAVITY_M3_S2 * (2 / 8e6 - 1 / 1e7))
    assert position == pytest.approx((0, 0, 8e6), abs=1e-6)
    assert velocity == pytest.approx((0, -vis_viva_m_s, 0), abs=1e-9)


def test_a_geostationary_orbit_takes_a_sidereal_day():
    assert Ephemeris(Orbit(42_164.17)).satellite.period_s == pytest.approx(86_164.09, abs=0.01)


def test_the_local_vertical_looks_down_and_ahead():
    frame = local_vertical(Ephemeris(Orbit(7000)).satellite.motion(0))
    assert rotate(frame.attitude, (0, 0, 1)) == pytest.approx((-1, 0, 0))
    assert rotate(frame.attitude, (1, 0, 0)) == pytest.approx((0, 1, 0))


def test_the_local_verticals_rates_are_its_derivatives():
    before, now, after = (local_vertical(MOLNIYA.motion(time_s)) for time_s in (999.5, 1e3, 1000.5))
    turned = rotation_between(before.attitude, after.attitude)
    assert now.rate_rad_s == pytest.approx(turned, rel=1e-6)
    change = np.subtract(after.rate_rad_s, before.rate_rad_s)
    assert now.acceleration_rad_s2 == pytest.approx(change, rel=1e-5)
