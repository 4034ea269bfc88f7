"""What a real gyro does to the estimators: hand motion, scale errors, late readings and losses."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.core import FlightCore
from flight.estimators.gyro.noise import noise_at_rest
from flight.estimators.gyro.response import Response, response_of
from flight.maths.rotations import rotation_between, turn
from flight.maths.vectors import add, radians
from hal.frames import GyroReading, SensorFrame, WheelReading
from tests.flight.estimators.test_estimators import FREE, alarms, both, error_deg, lab, report
from tests.support import Testbed
from tools.scenario import load_scenario

BIAS_DEG_S = np.array([0.2, -0.1, 0.3])
ERRORS = {"scale_error_pct": [3, -2, 1], "misalignment_deg": [1, -0.5, 2]}
TUMBLING = {"sim.start_rate_deg_s": [9, 4, -6], "without": ["limits", "sim.air_bearing"]}


def feed(readings_deg_s, estimator="kalman", overrides=None, **settings):
    """The last telemetry, and every event."""
    settings = {"calibration_s": 0} | settings
    table = {"estimator": {"name": estimator, estimator: settings}, "without": ["limits"]}
    core = FlightCore(load_scenario("lab", table | (overrides or {})).settings)
    wheels, events = (WheelReading(0.0),) * 3, []
    for tick, rate in enumerate(np.radians(readings_deg_s).tolist()):
        output = core.step(SensorFrame(tick, GyroReading(tuple(rate)), wheels))
        events += output.events
    return output.telemetry, [event.name for event in events]


def still(ticks, noise_deg_s=0.02, seed=0):
    return np.random.default_rng(seed).normal(BIAS_DEG_S, noise_deg_s, (ticks, 3))


def in_sigmas(bed):
    error = rotation_between(bed.telemetry.quaternion_xyzw, bed.truth.quaternion_xyzw)
    return np.abs(np.degrees(error) / report(bed).attitude_sigma_deg).max()


@pytest.mark.parametrize("stated_deg_s", [0, 0.02])
@pytest.mark.parametrize("shake_deg_s", [0.1, 1, 20])
@pytest.mark.parametrize("start", [200, 211, 218])
def test_shaking_does_not_pass_for_stillness(start, shake_deg_s, stated_deg_s):
    readings = still(300)
    readings[start:] += np.random.default_rng(1).normal(0, shake_deg_s, (300 - start, 3))
    last, events = feed(readings, "strapdown", {"gyro.noise_deg_s": stated_deg_s}, calibration_s=14)
    assert "calibration_cut_short" in events
    assert last.reports["estimator"].bias_deg_s == pytest.approx(
        BIAS_DEG_S, abs=4 * 0.02 / 180**0.5
    )


def test_a_gyro_that_is_shaken_throughout_is_not_calibrated_but_a_noisy_one_is():
    assert "calibration_failed" in feed(still(70, 1.0), calibration_s=3)[1]
    last, events = feed(still(70, 0.1), calibration_s=3)
    assert "gyro_calibrated" in events
    sigma = last.reports["estimator"].bias_sigma_deg_s
    assert sigma == pytest.approx([0.1 / 60**0.5] * 3, rel=0.25)


@both
@pytest.mark.parametrize("rate_hz", [5, 200])
def test_the_spike_gate_widens_for_a_noisy_gyro_and_still_rejects_spikes(estimator, rate_hz):
    readings = still(400, 0.2)
    readings[300, 2] += 10
    noisy = {"loop.rate_hz": rate_hz, "gyro.noise_deg_s": 0.2}
    settings = {"spike_deg_s": 0.3, "bias_deg_s": BIAS_DEG_S.tolist()}
    last, events = feed(readings, estimator, noisy, **settings)
    assert (last.reports["estimator"].spikes, events) == (1, [])
    assert abs(last.yaw_deg) < 4 * 0.2 * 400**0.5 / rate_hz


def test_the_spike_gate_warns_once_when_it_rejects_much():
    readings = still(600)
    readings[10::10, 0] += 2
    assert feed(readings, spike_deg_s=0.3)[1] == ["gyro_spiking"]


def test_the_spike_gate_loses_no_angle_to_a_trembling_hand():
    readings = still(200, 1e-3) - BIAS_DEG_S
    readings[20:180, 2] = np.random.default_rng(0).normal(0, 10, 160)
    last, _ = feed(readings, spike_deg_s=0.3)
    assert last.yaw_deg == pytest.approx(0.05 * readings[:, 2].sum(), abs=0.02)


def test_a_response_survives_the_trip_through_its_matrix():
    response = Response((3, -2, 1), (4, -5, 6), (1, 2, -3))
    assert np.array(response_of(response.matrix())) == pytest.approx(np.array(response))
    pitch, yaw = response.matrix()[1:]
    cosine = pitch @ yaw / np.linalg.norm(pitch) / np.linalg.norm(yaw)
    assert math.degrees(math.acos(cosine)) == pytest.approx(89)


@both
def test_a_known_scale_error_and_misalignment_are_taken_out(estimator):
    table = {"estimator": {"name": estimator, estimator: ERRORS}, "sim.gyro": ERRORS}
    bed = Testbed("thesis-3axis", table | {"sim.start_rate_deg_s": [0, 0, 10]}).run(5)
    assert error_deg(bed) < 1e-6
    assert bed.telemetry.rate_rad_s == pytest.approx(bed.truth.rate_rad_s, abs=1e-6)


@pytest.mark.parametrize(("latency_s", "reported"), [(0.08, False), (0.4, True)])
def test_the_filter_finds_the_gyros_errors_and_the_sensors_latency(latency_s, reported):
    late = {"sim.attitude_sensor": {"latency_s": latency_s, "reports_latency": reported}}
    gyro = {f"sim.gyro.{key}": value for key, value in ERRORS.items()}
    bed = lab("kalman", late | gyro | {"without": ["limits", "sim.air_bearing"]}, "lab-mocap").run(
        5
    )
    for rate_deg_s in np.vstack([10 * np.eye(3), -10 * np.eye(3)]).tolist():
        for step in range(1, 5):
            bed.world.plant.impose_rate(radians([each * step / 4 for each in rate_deg_s]))
            bed.run(0.25)
        bed.run(2)
    assert report(bed).scale_error_pct == pytest.approx(ERRORS["scale_error_pct"], abs=0.2)
    assert report(bed).misalignment_deg == pytest.approx(ERRORS["misalignment_deg"], abs=0.1)
    assert report(bed).latency_s == pytest.approx(0 if reported else latency_s, abs=0.003)
    assert error_deg(bed) < 0.03
    assert not bed.alarms


def test_a_rig_at_rest_teaches_the_filter_nothing_of_scale_or_latency():
    bed = lab(
        "kalman",
        {"sim.gyro": {"noise_deg_s": 0.1, "spikes_per_min": 0}, "gyro.noise_deg_s": 0.1},
        "lab-mocap",
    ).run(40)
    assert np.abs(report(bed).scale_error_pct).max() < 0.1
    assert min(report(bed).scale_sigma_pct) > 0.99
    assert abs(report(bed).latency_s) < 0.02


def test_a_mounting_error_raises_no_alarm_and_shows_in_the_sigma():
    turned = {"sim.attitude_sensor.mounting_error_deg": [1, -1, 0.5]}
    stated = {"attitude_sensor.mounting_sigma_deg": 1}
    bed = lab("kalman", turned | stated | TUMBLING, "lab-mocap", calibration_s=0).run(10)
    assert error_deg(bed) == pytest.approx(1.5, abs=0.05)
    assert in_sigmas(bed) == pytest.approx(1, abs=0.05)
    assert not bed.alarms


def test_a_sensor_that_is_noisier_than_stated_is_allowed_for():
    bed = lab("kalman", {"sim.attitude_sensor.noise_scale": 8}, "lab-mocap").run(15)
    assert report(bed).sensor_noise_deg == pytest.approx(0.08, rel=0.3)
    assert in_sigmas(bed) < 4
    assert not bed.alarms


def test_the_filter_gives_way_to_a_small_slip_and_a_small_shift_of_bias():
    bed = lab("kalman", FREE, "lab-mocap").run(6)
    bed.world.plant.attitude = turn(bed.world.plant.attitude, radians((0, 0, 0.2)))
    assert error_deg(bed.run(1)) < 0.03
    bed.world.gyro.bias_rad_s = radians((0.06, 0.33, 0.01))
    assert report(bed.run(15)).bias_deg_s[0] == pytest.approx(0.06, abs=0.01)
    assert not bed.alarms


def test_rate_observer_carries_a_late_reading_forward():
    late = {"sim.attitude_sensor": {"latency_s": 0.2, "reports_latency": True}}
    observer = {"estimator.name": "rate_observer", "attitude_sensor.noise_deg": 1e-4}
    bed = Testbed("thesis-3axis", late | observer | {"sim.start_rate_deg_s": [0, 0, 5]}).run(20)
    assert error_deg(bed) < 0.01


@pytest.mark.parametrize("rate_deg_s", [0.2, 2])
def test_calibrate_refuses_a_rig_that_the_filter_sees_turning(rate_deg_s):
    bed = lab(overrides=FREE).run(5)
    bed.world.plant.impose_rate(radians((0, 0, rate_deg_s)))
    assert "the rig is turning" in bed.run(1).ask("calibrate 3").reason


def test_a_turn_too_slow_to_refuse_is_still_not_taken_for_bias():
    bed = lab(overrides=FREE).run(5)
    bias = report(bed).bias_deg_s
    bed.world.plant.impose_rate(radians((0, 0, 0.06)))
    bed.run(1).send("calibrate 3").run(3)
    assert (alarms(bed), report(bed).bias_deg_s) == (["calibration_failed"], bias)


def test_the_sensor_exposes_a_steady_turn_during_the_first_calibration():
    turning = FREE | {"sim.start_rate_deg_s": [0, 0, 1]}
    bed = lab("kalman", turning, "lab-mocap", calibration_s=30).run(12)
    assert alarms(bed) == ["calibration_failed"]
    assert math.degrees(bed.telemetry.rate_rad_s[2]) == pytest.approx(1, abs=0.03)
    assert error_deg(bed) < 0.03


@pytest.mark.parametrize("settings", [{}, {"spike_deg_s": 0.3}])
@pytest.mark.parametrize("fault", ["gyro_dead", "gyro_nan", "gyro_frozen"])
@both
def test_no_estimator_integrates_a_dead_gyro(estimator, fault, settings):
    dying = {f"sim.faults.{fault}.at_s": 1, "sim.start_rate_deg_s": [0, 0, 5]}
    noisy = {"gyro.noise_deg_s": 0.02, "sim.gyro.noise_deg_s": 0.02}
    table = {"estimator": {"name": estimator, estimator: settings}}
    bed = Testbed("thesis-yaw", dying | noisy | table).run(2)
    yaw_deg = bed.telemetry.yaw_deg
    assert bed.run(1).telemetry.yaw_deg == yaw_deg < 8
    if estimator == "kalman":
        assert in_sigmas(bed) < 1


def spun_past_the_gyros_range(estimator, scenario="lab"):
    bed = lab(estimator, {"without": ["limits", "sim.air_bearing"]}, scenario).run(5)
    bed.world.plant.impose_rate(radians((0, 0, 120)))
    bed.run(1).world.plant.impose_rate((0.0, 0.0, 0.0))
    return bed.run(1).send("clear_faults")


@both
def test_a_saturated_gyro_loses_the_attitude_until_zero(estimator):
    bed = spun_past_the_gyros_range(estimator)
    assert error_deg(bed) > 50
    assert estimator == "strapdown" or in_sigmas(bed) < 1
    assert not bed.ask("arm").accepted
    bed.send("zero").run(0.1).send("clear_faults").run(0.1).send("arm")


def test_the_sensor_regains_the_attitude_after_saturation():
    bed = spun_past_the_gyros_range("kalman", "lab-mocap").run(0.1).send("arm")
    assert error_deg(bed) < 0.03
    assert report(bed).bias_deg_s == pytest.approx([0.01, 0.33, 0.01], abs=0.02)
    assert report(bed).scale_error_pct == pytest.approx([0, 0, 0], abs=2)


def test_sightings_regain_the_attitude_after_saturation():
    bed = Testbed("spinner").run(2)
    rate = bed.truth.rate_rad_s
    bed.world.plant.impose_rate(radians((0, 0, 1900)))
    bed.run(0.2).world.plant.impose_rate(rate)
    lost = len(bed.events)
    bed.run(4).send("clear_faults").run(0.1).send("arm")
    assert "attitude_found" in [event.name for event in bed.events[lost:]]
    assert Rotation.from_quat(bed.truth.quaternion_xyzw).approx_equal(
        Rotation.from_quat(bed.telemetry.quaternion_xyzw), atol=0.2, degrees=True
    )


@pytest.mark.parametrize("still_s", [0.004, 2.43])
def test_a_fast_loop_calibrates_as_well_and_loses_no_angle(still_s):
    bed = lab(overrides=FREE | {"loop.rate_hz": 500}, calibration_s=30).run(still_s)
    bed.send("arm", "wheel 1 30").run(0.5)
    assert alarms(bed) == ["calibration_cut_short"]
    sigma_deg_s = 0.02 / (500 * bed.alarms[0].data["still_s"]) ** 0.5
    assert report(bed).bias_sigma_deg_s == pytest.approx([sigma_deg_s] * 3, rel=0.2)
    assert report(bed).bias_deg_s == pytest.approx([0.01, 0.33, 0.01], abs=4 * sigma_deg_s)
    assert error_deg(bed) < 0.02


def test_a_perfect_gyros_smooth_motion_is_not_taken_for_noise():
    slowing = np.outer(0.06 * 0.75 ** np.arange(20), [0, 1, 0])
    assert noise_at_rest(np.radians(slowing).tolist(), 0.0, 0.05) is None


def test_gyrocompass_regains_the_attitude_only_once_it_has_converged():
    quick = {"estimator.gyrocompass.decay_orbit_rates": 4, "limits.recover_after_fault": False}
    bed = Testbed("gyrocompass", quick).run(100)
    rate = bed.truth.rate_rad_s
    bed.world.plant.impose_rate(add(rate, radians((0, 0, 4))))
    bed.run(4).world.plant.impose_rate(add(rate, radians((0, 0, -1))))
    bed.run(16).world.plant.impose_rate(rate)  # back where it was, though not by the gyro
    assert not bed.run(100).ask("arm").accepted
    assert error_deg(bed) > 1
    bed.run(3800).send("clear_faults", "arm")
    assert error_deg(bed) < 1
