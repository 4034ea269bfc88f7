import math

import numpy as np
import pytest
from msgspec.structs import replace

from config.errors import InputError
from flight.core import FlightCore
from flight.maths.rotations import rotation_between, turn
from hal.frames import Sighting
from tests.support import Testbed

SAMPLE_S = 32.768
FEW_TICKS = {"loop.rate_hz": 1 / SAMPLE_S}
LOST = {"body.start_attitude_deg": [100, 20, 60]}


def error_deg(bed):
    return np.degrees(rotation_between(bed.telemetry.quaternion_xyzw, bed.truth.quaternion_xyzw))


def report(bed):
    return bed.telemetry.reports["estimator"]


def assert_within_its_own_uncertainty(bed, at_most_deg):
    sigma_deg = np.array(report(bed).attitude_sigma_deg)
    assert (np.abs(error_deg(bed)) < 4 * sigma_deg).all()
    assert sigma_deg.max() < at_most_deg


def names(events):
    return [event.name for event in events]


@pytest.mark.parametrize("scenario", ["uars-pointing", "uars-5-stars"])
def test_it_starts_from_two_stars_whatever_it_believed(scenario):
    bed = Testbed(scenario, FEW_TICKS | LOST).run(5796)
    assert names(bed.events) == ["attitude_found"]
    assert bed.events[0].data["jump_deg"] > 90
    assert report(bed).refused_sightings == 0
    assert_within_its_own_uncertainty(bed, 0.01)


def test_a_spinner_starts_from_the_sun_and_the_earth():
    bed = Testbed("spinner").run(10)
    assert names(bed.events) == ["attitude_found"]
    assert {bed.events[0].data[key] for key in ("first", "second")} == {"sun", "earth"}
    assert_within_its_own_uncertainty(bed, 0.05)


def test_one_direction_starts_nothing_but_refines_a_trusted_belief():
    one = {"sim.optics.earth.dropout_pct": 100, "estimator.kalman.attitude_sigma_deg": 1}
    one["body.start_attitude_deg"] = [70.5, 10.5, -5]
    waiting = Testbed("spinner", one).run(3)
    trusting = Testbed("spinner", one | {"estimator.kalman.trust_start_attitude": True}).run(3)
    assert waiting.events == trusting.events == []
    assert min(report(waiting).attitude_sigma_deg) >= 0.99
    assert np.linalg.norm(report(trusting).attitude_sigma_deg) < 1.05
    assert np.linalg.norm(error_deg(trusting)) < np.linalg.norm(error_deg(waiting))


def test_outliers_are_refused():
    false = {f"sim.optics.{name}": {"outlier_pct": 10, "outlier_deg": 0.2} for name in "ab"}
    bed = Testbed("uars-pointing", FEW_TICKS | false).run(5796)
    sightings = sum(len(record.frame.sightings) for record in bed.records)
    assert report(bed).refused_sightings == pytest.approx(0.1 * sightings, rel=0.5)
    assert bed.alarms == []
    assert_within_its_own_uncertainty(bed, 0.01)


def test_a_misalignment_as_large_as_stated_is_not_taken_for_outliers():
    overrides = {"optics.star_trackers.a.alignment_arcsec": [500] * 3}
    overrides["sim.optics.a.misalignment_arcsec"] = [600, -500, 300]
    bed = Testbed("uars-pointing", FEW_TICKS | overrides).run(5796)
    assert report(bed).refused_sightings == 0
    assert_within_its_own_uncertainty(bed, 0.2)


def test_it_coasts_through_a_gap():
    gap = {f"sim.optics.{name}.dropouts_s": [[500, 4000]] for name in "ab"}
    bed = Testbed("uars-pointing", FEW_TICKS | gap).run(500)
    before = max(report(bed).attitude_sigma_deg)
    assert max(report(bed.run(3400)).attitude_sigma_deg) > 2 * before
    assert_within_its_own_uncertainty(bed, 0.1)
    assert_within_its_own_uncertainty(bed.run(1000), 0.01)
    assert bed.alarms == []


def test_when_lost_it_restarts_and_brings_safe_mode():
    coasting = {"limits.recover_after_fault": False}  # so that the stars go on passing
    bed = Testbed("uars-pointing", FEW_TICKS | coasting).send("arm", "track nadir").run(1000)
    bed.world.plant.attitude = turn(bed.world.plant.attitude, (0.02, 0.01, 0))  # unseen by the gyro
    bed.run(1500)
    assert set(names(bed.alarms)) == {"sightings_refused", "check_failed"}
    assert bed.telemetry.mode == "safe"
    assert_within_its_own_uncertainty(bed, 0.01)


def test_senseless_sightings_change_nothing():
    bed = Testbed("uars-pointing", FEW_TICKS).run(100)
    up = (0, 0, 1)
    senseless = (
        Sighting("a", (math.nan, 0, 1), 1),
        Sighting("a", (0, 0, 0), 1),
        Sighting("a", up, 1, age_s=math.nan),
        *(Sighting("a", up, star) for star in (None, 0, 10**6)),
        Sighting("unknown", up, 1),
    )
    core = FlightCore(bed.settings)
    for record in bed.records:
        frame = replace(record.frame, sightings=senseless + record.frame.sightings)
        assert core.step(frame).telemetry == record.output.telemetry


@pytest.mark.parametrize("scenario", ["uars-pointing", "gyrocompass"])
def test_zero_is_refused(scenario):
    assert "slew instead" in Testbed(scenario).ask("zero").reason


@pytest.mark.parametrize("decay", [1, 3])
def test_the_gyrocompass_finds_yaw_as_a_double_pole_does(decay):
    overrides = {"estimator.gyrocompass.decay_orbit_rates": decay, "loop.rate_hz": 1 / 16}
    overrides["sim.optics.earth.noise_scale"] = 0
    bed = Testbed("gyrocompass", overrides).send("arm", "track nadir")
    for poles in (1, 2, 3):
        bed.run(poles * 5801 / math.tau / decay - bed.telemetry.time_s)
        assert error_deg(bed)[2] == pytest.approx(5 * (1 + poles) * math.exp(-poles), abs=0.15)
    assert bed.alarms == []


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("uars-pointing", {"estimator.name": "gyrocompass"}, "needs an .optics.horizon_sensors"),
        ("gyrocompass", {"estimator.gyrocompass.sensor": "eart"}, "did you mean 'earth'"),
        ("gyrocompass", {"optics.horizon_sensors.earth.period_s": 3000}, "every 923 s or faster"),
    ],
)
def test_the_gyrocompass_names_what_it_lacks(scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        Testbed(scenario, overrides)
