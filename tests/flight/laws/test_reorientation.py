"""Schultz's own examples are in the `schultz` validation study."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from config.errors import InputError
from tests.support import Testbed, simsat
from tools.scenario import load_scenario

AXES = np.array([[1, 0, -1], [0, -1, -1], [-1, 0, -1], [0, 1, -1]]) / math.sqrt(2)
LAWS = ("direct", "stationary", "stationary_feedback")
FEEDBACK = "stationary_feedback"
HUBBLE_3 = {"sim.start_wheel_speeds_rpm": [0, 2273.642, 0, 0]}


def armed(law="stationary", scenario="gps-reorient", more=None, **table):
    overrides = {"law.name": law, f"law.{law}": {"epsilon": 0.5} | table, "loop.rate_hz": 0.1}
    return Testbed(scenario, overrides | (more or {})).send("arm")


def slew_by(rotation_vector_deg):
    rotation = Rotation.from_rotvec(rotation_vector_deg, degrees=True)
    return "slew {} {} {}".format(*rotation.as_euler("ZYX", degrees=True))


def finish(bed):
    """Run until the law says that it is done."""

    def done(_):
        return any(event.name == "manoeuvre_done" for event in bed.records[-1].output.events)

    return bed.run_until(done, 30_000)


def plan_of(bed):
    return [event.data for event in bed.events if event.name == "reorientation_planned"][-1]


def refusal(bed, line):
    before = bed.actuators
    answer = bed.ask(line)
    assert not answer.accepted
    assert (bed.telemetry.mode, bed.actuators) == ("armed", before)
    return answer.reason


def wheel_speeds(bed):
    return np.array([record.truth.wheel_speeds_rad_s for record in bed.records])


def miss_deg(bed):
    target, true = map(Rotation.from_quat, (bed.telemetry.target_xyzw, bed.truth.quaternion_xyzw))
    return math.degrees((target.inv() * true).magnitude())


@pytest.mark.parametrize("wheels", list(itertools.combinations((1, 2, 3, 4), 3)))
def test_the_stationary_law_solves_schultzs_equation_on_any_three_wheels(wheels):
    used = [number - 1 for number in wheels]
    start_rpm = np.zeros(4)
    start_rpm[used] = 3000, -1000, 500
    bed = armed(wheels=wheels, more={"sim.start_wheel_speeds_rpm": start_rpm.tolist()})
    finish(bed.send("slew_313 30 50 -70"))

    a, start = AXES[used].T, start_rpm[used] * math.pi / 30
    turn = Rotation.from_euler("ZXZ", (30, 50, -70), degrees=True)
    end = np.linalg.solve(a, turn.inv().apply(a @ start))
    frame = np.linalg.qr(np.column_stack((start, end)))[0]
    frame *= np.sign([frame[:, 0] @ start, frame[:, 1] @ end])
    (b21, b11), (_, b12) = (a @ frame).T @ (a @ frame)
    unit_s = 4526.6 / np.linalg.norm(0.00847 * a @ start)
    slope = -0.5 / unit_s * frame @ np.array([[b11, b12], [-b21, -b11]]) @ frame.T  # Eq. 3.30

    speeds = wheel_speeds(bed)
    assert speeds[2 + 100, used] == pytest.approx(expm(1000 * slope) @ start, abs=0.02)
    assert expm(plan_of(bed)["duration_s"] * slope) @ start == pytest.approx(end, abs=0.02)
    assert speeds[-1, used] == pytest.approx(end)
    assert not np.delete(speeds, used, axis=1).any()
    assert plan_of(bed)["peak_wheel_speed_rpm"] * math.pi / 30 == pytest.approx(
        np.abs(speeds).max(), rel=3e-4
    )
    assert [event.name for event in bed.alarms] == ["twist_left_out"]


def test_a_spinning_spare_counts_towards_the_momentum_and_keeps_its_speed():
    bed = armed(wheels=[2, 3, 4], epsilon=0.3)  # wheel 1 holds it all
    speeds = wheel_speeds(finish(bed.send("slew 20 0 20")))
    assert np.linalg.norm(0.00847 * speeds @ AXES, axis=1) == pytest.approx(5, rel=1e-4)
    assert np.ptp(speeds[:, 0]) == 0
    assert miss_deg(bed) < 10


def test_the_direct_law_keeps_its_torques_steady():
    bed = finish(armed("direct").send("slew 45 0 45"))
    torques_n_m = 0.00847 * np.diff(wheel_speeds(bed)[2:-1], axis=0) / 10
    assert np.ptp(torques_n_m, axis=0) == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(torques_n_m[0]) == pytest.approx(0.5 * 5**2 / 4526.6, rel=1e-4)


def test_a_path_past_the_top_speed_is_refused_and_the_wheels_named_do():
    bed = armed(scenario="hubble-reorient", more=HUBBLE_3)
    reason = refusal(bed, "slew_313 0 90 0")
    assert "wheel 2 to 3215 rpm (336.7 rad/s)" in reason
    assert "Wheels [1, 2, 4] would do" in reason
    finish(bed.send("set law.stationary.wheels [1,2,4]", "slew_313 0 90 0"))
    assert np.abs(wheel_speeds(bed)).max() == pytest.approx(238.1, abs=0.1)


def test_the_safety_limit_binds_too_and_no_set_is_named_if_none_would_do():
    more = {"limits.wheel_speed_rpm": 2001, "sim.start_wheel_speeds_rpm": [2000] * 4}
    reason = refusal(armed(more=more), "slew 0 0 90")
    assert "limit of 2001 rpm" in reason
    assert "would do" not in reason


@pytest.mark.parametrize("law", ["direct", "stationary"])
def test_too_fast_a_pace_is_refused_with_one_that_will_do(law):
    bed = armed(law, epsilon=50)
    epsilon = re.search(r"epsilon to ([\d.]+\d)", refusal(bed, "slew 45 0 45"))[1]
    finish(bed.send(f"set law.{law}.epsilon {epsilon}", "slew 45 0 45"))
    steepest = np.abs(np.diff(wheel_speeds(bed), axis=0)).max() / 10
    assert 0.95 * 8.38 < steepest < 8.38


@pytest.mark.parametrize("law", LAWS)
def test_what_cannot_be_planned_is_refused(law):
    assert "fixed target" in refusal(armed(law), "track nadir")
    assert "days; raise" in refusal(armed(law, epsilon=1e-6), "slew 45")
    empty = armed(law, more={"sim.start_wheel_speeds_rpm": [0] * 4})
    assert "there is none" in refusal(empty, "slew 45")


@pytest.mark.parametrize("law", LAWS)
def test_a_slew_to_the_present_attitude_is_done_at_once(law):
    bed = finish(armed(law).send("slew 0"))
    assert bed.telemetry.tick == 2
    assert np.ptp(wheel_speeds(bed.run(100)), axis=0) == pytest.approx(0)
    assert bed.alarms == []


def test_only_the_closed_loop_can_turn_about_the_momentum():
    bed, line = armed(), slew_by(30 * AXES[0])
    assert "30° about the momentum" in refusal(bed, line)
    assert (
        miss_deg(finish(bed.send(f"law {FEEDBACK}", f"set law.{FEEDBACK}.epsilon 0.5", line)))
        < 0.01
    )


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("angle_deg", [180, 179.99999, 179.9])
def test_the_momentum_can_be_reversed(law, angle_deg):
    bed = armed(law, epsilon=1)
    finish(bed.send(slew_by((0, angle_deg, 0))))
    assert 0.00847 * wheel_speeds(bed)[-1] @ AXES == pytest.approx(-5 * AXES[0], abs=0.02)
    assert bed.alarms == []


def test_an_open_loop_slew_warns_if_the_body_is_turning_and_park_mends_that():
    bed = finish(armed().send("slew 45 0 45")).send("slew 0")
    assert [event.name for event in bed.alarms].count("not_at_rest") == 1
    bed.send("park").run(2000).send("slew 0")
    assert [event.name for event in bed.alarms].count("not_at_rest") == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_loop_reaches_any_attitude_with_a_wrong_inertia_and_a_moving_start(seed):
    target = Rotation.random(rng=seed).as_rotvec(degrees=True)
    more = {"sim.inertia_scale": 1.2, "sim.start_rate_deg_s": [0.01, -0.02, 0.01]}
    bed = finish(armed(FEEDBACK, more=more, epsilon=0.4).send(slew_by(target)))
    assert miss_deg(bed) < 0.01
    assert miss_deg(bed.run(500)) < 0.01
    assert bed.alarms == []


def test_the_closed_loop_keeps_to_its_plan_and_takes_a_small_slew_gently():
    for line, rate_hz in (("slew 100 -30 60", 0.1), ("slew 0.5", 1)):
        bed = finish(armed(FEEDBACK, more={"loop.rate_hz": rate_hz}).send(line))
        reports = [record.output.telemetry.reports["law"] for record in bed.records[2:]]
        assert max(report.path_error_deg for report in reports) < 0.1
        assert bed.telemetry.time_s < plan_of(bed)["duration_s"] + 400


def test_the_closed_loop_finds_the_outside_torque():
    bed = armed(FEEDBACK)
    bed.world.plant.disturbances.append(lambda *_: (1e-4, -2e-4, 3e-4))
    bed.send("hold").run(3000)
    torque_n_m = bed.telemetry.reports["law"].external_torque_n_m
    assert torque_n_m == pytest.approx((1e-4, -2e-4, 3e-4), rel=1e-3)
    assert miss_deg(bed) < 1e-4


@pytest.mark.parametrize(("spare_above_pct", "alarms"), [(80, []), (100, ["wheel_at_top_speed"])])
def test_the_spare_wheel_puts_off_saturation(spare_above_pct, alarms):
    bed = armed(FEEDBACK, spare_above_pct=spare_above_pct)
    bed.world.plant.disturbances.append(lambda *_: tuple(2e-3 * AXES[0]))
    bed.send("hold").run(2000)
    assert [event.name for event in bed.alarms] == alarms


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("gps-reorient", {"law.stationary.wheels": [1, 2, 2]}, "three different"),
        ("gps-reorient", {"law.stationary.wheels": [1, 2, 5]}, "no wheel 5"),
        (
            "gps-reorient",
            {"wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]]},
            "one plane",
        ),
        ("thesis-yaw", {"law.name": "direct"}, "three body.driven_axes"),
    ],
)
def test_unsuitable_wheels_are_refused_at_start(scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario, overrides)


@pytest.mark.parametrize("law", ["stationary", FEEDBACK])
def test_a_run_ends_with_its_slew_and_replays(law, tmp_path):
    flags = ("--law", law, "--set", "loop.rate_hz=0.1", "--out", tmp_path, "--json")
    result = simsat("sim", "hubble-reorient", *flags)
    assert (result.status, result.stderr) == (0, "")
    assert 3246 <= result.json["duration_s"] < 3600
    assert simsat("replay", result.json["log"]).status == 0
