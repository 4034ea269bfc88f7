"""The mountings are found from turns that scipy works out."""

import math
import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from config.drivers import AttitudeInput
from tools.checkout.mountings import Turn, attitude_mounting, gyro_mounting

ASKED = np.diag(np.radians([20.0, 20.0, 90.0]))
UP_TO_Z = {"z": 0, "y": 90, "-y": -90, "-z": 180}


def euler(angles_deg):
    return Rotation.from_euler("ZYX", angles_deg, degrees=True)


def turns(gyro_deg=(0, 0, 0), sensor_deg=(0, 0, 0), up="z", spoil=lambda q: q, gain=1.0):
    """By a hand that is some degrees out, in a tracker whose heading is not the rig's."""
    random, to_z = np.random.default_rng(1), euler([0, 0, UP_TO_Z[up]])
    made = []
    for asked in ASKED:
        true = asked + random.normal(0.0, 0.02, 3)
        start = euler([130, *random.normal(0.0, 2.0, 2)])
        ends = [start, start * Rotation.from_rotvec(true)]
        seen = [spoil(to_z.inv() * each * euler(sensor_deg) * to_z) for each in ends]
        read = tuple(gain * euler(gyro_deg).inv().apply(true))
        made.append(Turn(tuple(asked), read, read, None, *(tuple(q.as_quat()) for q in seen)))
    return made


def lines_in(finding):
    return tomllib.loads(finding.measured.rpartition(": ")[2].replace(", m", "\nm"))


@pytest.mark.parametrize("true_deg", [(90, 0, 180), (0, 90, 0), (-90, 0, 90)])
def test_a_gyro_is_found_to_the_quarter_turn(true_deg):
    finding = gyro_mounting(turns(true_deg), (0, 0, 0))
    found_deg = lines_in(finding)["mounting_deg"]
    assert not finding.passed
    assert (euler(found_deg).inv() * euler(true_deg)).magnitude() < 1e-9
    assert gyro_mounting(turns(true_deg), found_deg).passed


@pytest.mark.parametrize("gain", [0.0, -1.0, math.degrees(1.0), math.nan])
def test_no_mounting_is_offered_for_a_gyro_that_is_dead_mirrored_or_in_degrees(gain):
    finding = gyro_mounting(turns(gain=gain), (0, 0, 0))
    assert (finding.passed, "mounting_deg" in finding.measured) == (False, False)


@pytest.mark.parametrize("up", UP_TO_Z)
def test_an_attitude_sensors_up_and_mounting_are_found(up):
    made = turns((90, 0, 180), (33, -12, 71), up)
    finding = attitude_mounting(made, (90, 0, 180), AttitudeInput(up="z"))
    assert not finding.passed
    assert lines_in(finding) == {"up": up, "mounting_deg": [33, -12, 71]}
    assert attitude_mounting(made, (90, 0, 180), AttitudeInput(**lines_in(finding))).passed


@pytest.mark.parametrize(
    "spoil",
    [
        Rotation.inv,
        lambda _: Rotation.identity(),
        lambda q: Rotation.from_quat(np.roll(q.as_quat(), 1)),
    ],
    ids=["inverse", "frozen", "scalar first"],
)
def test_a_sensor_with_the_wrong_convention_does_not_pass(spoil):
    assert not attitude_mounting(turns(spoil=spoil), (0, 0, 0), AttitudeInput(up="z")).passed
