"""Every law, on vehicles far from those for which its default gains were chosen."""

import math

import numpy as np
import pytest

from config.errors import InputError
from flight.control.full_wheel import WheelAtTopSpeed
from flight.control.open_loop import PulseLengthened
from flight.laws.gain_check import GainsUnsuitable
from tests.support import Testbed
from tools.scenario import load_scenario

CUBESAT = {
    "without": ["thrusters"],
    "body.inertia_kg_m2": [[0.021875, 0, 0], [0, 0.044366, 0], [0, 0, 0.055927]],
    "wheels": {
        "axes": [
            [-0.5, -0.5, 0.7071],
            [-0.5, 0.5, 0.7071],
            [0.5, 0.5, 0.7071],
            [0.5, -0.5, 0.7071],
        ],
        "inertia_kg_m2": 4.12e-5,
        "max_speed_rpm": 5500,
        "max_torque_n_m": 0.00747,
        "ramp_rad_s2": 181,
    },
    "gyro.range_deg_s": 300,
    "law.lyapunov.acquire_on": "wheels",
}
# One tick of thrust changes its rate by 6.5°/s.
FREE_FLYER = {
    "body.inertia_kg_m2": [[0.1454, 0, 0], [0, 0.1366, 0], [0, 0, 0.1594]],
    "thrusters.force_per_valve_n": 0.18,
    "gyro.range_deg_s": 2000,
    "loop.rate_hz": 10,
    "law.pd.actuators": "thrusters",
    "law.sdre.actuators": "thrusters",
}
HEAVY = {"body.inertia_kg_m2": (1000 * np.eye(3)).tolist(), "loop.rate_hz": 1}
SLOW_LOOP = {"loop.rate_hz": 4, "law.pd.actuators": "wheels", "law.sdre.actuators": "wheels"}


def warnings(bed):
    return [alarm for alarm in bed.alarms if alarm.is_a(GainsUnsuitable)]


def flies_well(scenario, overrides, duration_s):
    """It arrives by the truth, without much overshoot, and without its wheels chattering."""
    bed = Testbed(scenario, overrides).send("arm", "slew 60").run(duration_s)
    quaternions = np.array([record.truth.quaternion_xyzw for record in bed.records])
    yaws_deg = np.degrees(2 * np.arctan2(quaternions[:, 2], quaternions[:, 3]))
    last = bed.records[-len(bed.records) // 10 :]
    ramps = np.abs([record.output.telemetry.wheel_accelerations_rad_s2 for record in last])
    calm = not ramps.size or ramps.max() < 0.5 * bed.settings.wheels.ramp_rad_s2
    return calm and yaws_deg.max() < 66 and np.abs(yaws_deg[-len(last) :] - 60).max() < 3


@pytest.mark.parametrize(
    ("scenario", "vehicle", "law", "duration_s"),
    [
        ("thesis-3axis", CUBESAT, "quaternion", 12),
        ("thesis-3axis", CUBESAT, "lyapunov", 20),
        ("thesis-3axis", CUBESAT | {"gyro.range_deg_s": 20, "loop.rate_hz": 2}, "quaternion", 90),
        ("thesis-3axis", SLOW_LOOP | {"sim.start_rate_deg_s": [0.1, 0, 0]}, "pd", 90),
        ("thesis-3axis", SLOW_LOOP | {"sim.start_rate_deg_s": [0.1, 0, 0]}, "sdre", 90),
        ("bryson", FREE_FLYER, "pd", 35),
        ("bryson", FREE_FLYER, "sdre", 6),
        ("bryson", FREE_FLYER, "bang_bang", 20),
        ("bryson", FREE_FLYER, "schmitt", 20),
        ("bryson", FREE_FLYER | {"loop.rate_hz": 2}, "min_time", 10),
        ("bryson", HEAVY, "schmitt", 300),
        ("bryson", HEAVY, "proportional", 300),
        ("bryson", HEAVY, "lead", 400),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_gains_that_fail_get_a_warning_whose_values_do(scenario, vehicle, law, duration_s):
    overrides = vehicle | {"law.name": law}
    (warning,) = warnings(Testbed(scenario, overrides))
    assert not flies_well(scenario, overrides, duration_s)

    assert all(key in warning.text for key in warning.data["settings"])
    overrides |= warning.data["settings"]
    assert flies_well(scenario, overrides, duration_s)
    assert not warnings(Testbed(scenario, overrides))


@pytest.mark.parametrize("law", ["pd", "agile", "wheel_hold"])
def test_gains_that_suit_get_no_warning(law):
    overrides = CUBESAT | {"law.name": law, "loop.rate_hz": 5}
    assert not warnings(Testbed("thesis-3axis", overrides))
    assert flies_well("thesis-3axis", overrides, 40)


def test_a_change_of_gain_in_flight_is_checked_and_a_new_slew_is_not():
    bed = Testbed().send("arm", "slew 10", "set law.pd.rate_gain_s 1", "slew 20")
    (warning,) = warnings(bed)
    assert "law.pd.rate_gain_s=" in warning.text


@pytest.mark.parametrize("law", ["agile", "wheel_hold"])
def test_a_slew_is_planned_inside_the_gyros_range(law):
    overrides = CUBESAT | {"law.name": law, "gyro.range_deg_s": 30, "limits.body_rate_deg_s": 50}
    bed = Testbed("thesis-3axis", overrides).send("arm", "slew 170 20 40").run(25)
    assert np.abs([record.truth.rate_rad_s for record in bed.records]).max() < math.radians(30)
    assert bed.telemetry.error_deg < 1


@pytest.mark.parametrize("law", ["pd", "sdre", "quaternion", "wheel_hold"])
def test_every_law_warns_once_of_a_full_wheel(law):
    overrides = {"law.name": law, "sim.start_wheel_speeds_rpm": [0, 0, -3300]}
    overrides |= {"law.pd.actuators": "wheels", "law.sdre.actuators": "wheels"}
    (alarm,) = Testbed("thesis-3axis", overrides).send("arm", "slew 60").run(8).alarms
    assert alarm.is_a(WheelAtTopSpeed)
    assert alarm.data["wheel"] == 3


@pytest.mark.parametrize(("asked_s", "warned"), [(0.01, True), (0.06, True), (0.07, False)])
def test_a_pulse_that_the_tick_lengthens_by_over_half_is_told_its_real_length(asked_s, warned):
    bed = (
        Testbed("thesis-yaw", {"loop.rate_hz": 10}).send("arm", f"pulse yaw plus {asked_s}").run(1)
    )
    fired_s = bed.truth.rate_rad_s[2] * (128.61 + 0.2324) / (3 * 0.2002 * 0.9144)
    told_s = [alarm.data["duration_s"] for alarm in bed.alarms if alarm.is_a(PulseLengthened)]
    assert told_s == [pytest.approx(fired_s)] * warned


def test_an_inertia_tensors_symmetry_is_judged_against_its_size():
    rounded = [[0.0067, 0, 0], [0, 0.033, -9.1e-21], [0, -1.9e-20, 0.033]]
    assert load_scenario("thesis-3axis", {"body.inertia_kg_m2": rounded})
    mistyped = [[0.0067, 0, 0], [0, 0.033, 1e-5], [0, -1e-5, 0.033]]
    with pytest.raises(InputError, match="not symmetric"):
        load_scenario("thesis-3axis", {"body.inertia_kg_m2": mistyped})
