import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from config.errors import InputError
from config.optics import RAD_PER_ARCSEC
from flight.astro.almanac import Almanac
from flight.astro.ephemeris import EARTH_RADIUS_M, Ephemeris
from flight.astro.star_catalogue import catalogue
from sim_hal.world import World
from tools.scenario import load_scenario

TRACKER = {"noise_arcsec": 10, "mounting_deg": [30, 40, 50], "period_s": 0.05}
LOW_ORBIT = {"semi_major_axis_km": 7000}


def watch(overrides, ticks=1, scenario="simsat-3axis"):
    """Each tick's time, true attitude and sightings, with nothing driving the body."""
    world = World(load_scenario(scenario, overrides).settings)
    hardware, seen = world.hardware(), []
    for tick in range(ticks):
        world.advance_to(tick * world.settings.loop.period_s)
        attitude = Rotation.from_quat(world.plant.attitude)
        seen.append((world.plant.time_s, attitude, hardware.read(tick).sightings))
    return world.settings, seen


def tracker_sightings(ticks, tracker=None, **errors):
    overrides = {"optics.star_trackers.t": TRACKER | (tracker or {}), "sim.optics.t": errors}
    return [sightings for _, _, sightings in watch(overrides, ticks)[1]]


def test_a_tracker_gives_the_brightest_stars_of_its_field_through_its_true_mounting():
    tracker = {"field_of_view_deg": [30, 10], "max_stars": 5}
    (found,) = tracker_sightings(1, tracker, noise_scale=0, misalignment_arcsec=[100, -200, 300])
    nominal = Rotation.from_euler("ZYX", [30, 40, 50], degrees=True)
    mounting = nominal * Rotation.from_rotvec(np.array([100, -200, 300]) * RAD_PER_ARCSEC)
    stars = mounting.inv().apply(catalogue(2000, 0))
    angles = np.degrees(np.arctan2(np.abs(stars[:, :2]), stars[:, 2:]))
    in_view = np.flatnonzero((angles <= [15, 5]).all(axis=1))
    assert len(in_view) > 5
    assert [each.star - 1 for each in found] == list(in_view[:5])
    assert np.array([each.direction_sensor for each in found]) == pytest.approx(stars[in_view[:5]])


def test_noise_dropouts_and_outliers_come_as_stated():
    ((exact,),) = tracker_sightings(1, noise_scale=0)
    ticks = tracker_sightings(2000, dropout_pct=20, outlier_pct=10, outlier_deg=2)
    seen = np.array([each.direction_sensor for tick in ticks for each in tick])
    off_rad = np.linalg.norm(np.cross(seen, exact.direction_sensor), axis=1)
    wild = off_rad > 1e-3
    assert len(seen) == pytest.approx(1600, abs=60)
    assert wild.mean() == pytest.approx(0.1, abs=0.025)
    assert off_rad[wild] == pytest.approx(math.sin(math.radians(2)))
    assert np.sqrt(np.mean(off_rad[~wild] ** 2) / 2) == pytest.approx(10 * RAD_PER_ARCSEC, rel=0.05)


def test_samples_keep_their_period_and_stop_in_a_dropout():
    ticks = tracker_sightings(41, {"period_s": 0.25}, dropouts_s=[[0.7, 1.3]])
    assert [tick for tick, seen in enumerate(ticks) if seen] == [0, 5, 10, 30, 35, 40]


@pytest.mark.parametrize("kind", ["sun_sensors", "star_trackers"])
def test_the_earth_hides_the_sun_and_stars(kind):
    # At the epoch the Sun is near -y, where a roll of 90° points the sensor.
    sensor = TRACKER | {"mounting_deg": [0, 0, 90], "field_of_view_deg": [60, 60]}
    overrides = {f"optics.{kind}.s": sensor, "orbit": LOW_ORBIT, "loop.rate_hz": 0.02}
    settings, ticks = watch(overrides | {"optics.sky.stars": 100}, 117)
    almanac, satellite = Almanac(settings), Ephemeris(settings.orbit).satellite
    clearances = [
        math.acos(-np.dot(seen.in_reference, satellite.motion(time_s).position_m) / 7e6)
        for time_s, _, sightings in ticks
        for seen in almanac.directions(sightings, time_s, (0, 0, 0))
    ]
    assert 0 < len(clearances) < len(ticks)
    assert min(clearances) == pytest.approx(math.asin(EARTH_RADIUS_M / 7e6), abs=0.06)


@pytest.mark.parametrize("rate_hz", [1, 20, 200])
def test_a_spinners_sightings_agree_with_the_truth_at_any_loop_rate(rate_hz):
    exact = {f"sim.optics.{name}.noise_scale": 0 for name in ("sun", "earth")}
    settings, ticks = watch(exact | {"loop.rate_hz": rate_hz}, 3 * rate_hz + 1, "spinner")
    almanac, names = Almanac(settings), []
    for time_s, attitude, sightings in ticks:
        for seen in almanac.directions(sightings, time_s, (0, 0, math.radians(971.74))):
            assert attitude.apply(seen.in_body) == pytest.approx(seen.in_reference, abs=2e-6)
            names.append(seen.sensor.name)
    assert names.count("sun") in (5, 6, 7)  # 8.1 turns, less those that time the spin


def test_a_slit_sensor_sees_nothing_without_spin_or_past_its_ends():
    for change in (
        {"sim.start_rate_deg_s": [0, 0, 0]},
        {"optics.slit_sensors.sun.field_of_view_deg": 5},
    ):
        _, ticks = watch(change, 60, "spinner")
        assert not [seen for _, _, sightings in ticks for seen in sightings if seen.sensor == "sun"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"optics.sun_sensors.s": TRACKER}, r"optics.sun_sensors: .*add an \[orbit\]"),
        ({"optics.star_trackers.fore": TRACKER, "sim.optics.for": {}}, "did you mean 'fore'"),
        ({"optics.star_trackers.s": TRACKER, "optics.sun_sensors.s": TRACKER}, "rename it"),
        ({"sim.optics.t.dropouts_s": [[5, 2]]}, "must end after it starts"),
        ({"optics.star_trackers.t.period_s": 1}, "noise_arcsec: missing"),
    ],
)
def test_bad_settings_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("simsat-3axis", overrides)
