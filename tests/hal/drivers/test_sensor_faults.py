"""The VN-100 and motion capture under flight, on the emulators: the contract, and their faults."""

import math

import pytest

from config.faults import parse_injection
from flight.maths.rotations import rotation_between
from flight.maths.vectors import norm
from simsat import AttitudeContract, GyroContract
from tests.support import simsat
from tests.wired import PATIENT, wired

SENSORS = {
    "hardware.gyro": {"driver": "vn100", "mounting_deg": [90, 0, 180]},
    "hardware.attitude_sensor.mounting_deg": [20, -5, 40],
    "hardware.motors.driver": "sim",
    "hardware.relays.driver": "sim",
    "estimator.kalman.calibration_s": 0.5,
}


class TestVn100(GyroContract):
    scenario, hal, overrides = "lab-mocap", "emulated", PATIENT | SENSORS


class TestPoseMessages(AttitudeContract):
    scenario, hal = "lab-mocap", "emulated"
    overrides = PATIENT | {"hardware.attitude_sensor.driver": "udp"}


def inject(bed, name, details):
    bed.stage.inject(parse_injection(name, details, bed.emulators.look().time_s))


def error_deg(bed):
    attitudes = bed.truth.quaternion_xyzw, bed.telemetry.quaternion_xyzw
    return math.degrees(norm(rotation_between(*attitudes)))


def readings_after(bed, seconds):
    start = len(bed.records)
    return [record.frame.attitude for record in bed.run(seconds).records[start:]]


def test_each_fault_in_turn_during_one_slew():
    """They share one rig, since opening one takes seconds."""
    with wired(SENSORS, "lab-mocap") as bed:
        bed.run(0.7).run_until(lambda now: not now.failed_checks, 20).send("arm", "slew 90")

        for name in ("mocap_garbled", "mocap_cut", "gyro_garbled", "gyro_cut"):
            inject(bed, name, "every=3 duration_s=0.7")
        inject(bed, "mocap_swapped", "duration_s=0.4")
        bed.run(1.0)
        assert not bed.alarms

        inject(bed, "mocap_lost", "duration_s=1.6")
        bed.run(1.0)
        inject(bed, "mocap_silent", "duration_s=2.0")
        assert not any(readings_after(bed, 1.2))
        bed.run_until(lambda _: bed.events[-1].name == "attitude_sensor_back", 5)
        assert [alarm.name for alarm in bed.alarms] == ["attitude_sensor_silent"]
        assert bed.telemetry.mode == "controlling"
        assert bed.truth.rate_rad_s[2] > math.radians(1.0)
        assert error_deg(bed) < 0.5

        inject(bed, "gyro_garbled", "")
        bed.run_until(lambda now: now.mode == "safe", 3)
        assert bed.alarms[1].data["check"] in ("gyro", "gyro_frozen")  # whichever is sooner


@pytest.mark.parametrize(
    ("scenario", "name", "words"),
    [("lab", "mocap_lost", "no emulated device"), ("lab-mocap", "gyro_cut", '"vn100"')],
)
def test_a_fault_that_would_strike_nothing_is_refused(scenario, name, words):
    result = simsat("check", scenario, "--hal", "emulated", "--set", f"sim.faults.{name}.at_s=1")
    assert (result.status, words in result.stderr) == (2, True)
