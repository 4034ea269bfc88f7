import numpy as np
import pytest

from config.errors import InputError
from tests.support import Testbed
from tools.scenario import load_scenario

SPINNING = {"sim.start_wheel_speeds_rpm": [0, 0, 150], "loop.rate_hz": 10}


def holding(overrides=None, scenario="thesis-yaw"):
    return Testbed(scenario, SPINNING | (overrides or {})).send("arm", "hold")


def dump_events(bed):
    return [(e.name, e.data["reason"]) for e in bed.events if e.name.startswith("dump")]


def finish(bed):
    return bed.run_until(lambda _: len(dump_events(bed)) == 2, 90)


def worst_error_deg(bed):
    return max(record.output.telemetry.error_deg or 0 for record in bed.records)


@pytest.mark.parametrize("law", ["pd", "sdre", "wheel_hold", "agile"])
@pytest.mark.parametrize("thrust_scale", [0.75, 1.55])
def test_a_dump_empties_the_wheel_while_attitude_holds(law, thrust_scale):
    bed = finish(holding({"law.name": law, "sim.thrust_scale": thrust_scale}).send("dump"))
    impulse_n_m_s = bed.telemetry.thrust_time_s * 0.2002 * 0.9144 * 1.25 * thrust_scale
    assert impulse_n_m_s == pytest.approx(0.2324 * 150 * np.pi / 30, rel=0.02)
    assert abs(bed.truth.wheel_speeds_rad_s[2]) < 0.3
    assert worst_error_deg(bed) < 0.5
    assert dump_events(bed)[-1] == ("dump_ended", "finished")
    assert not bed.alarms


def test_only_the_net_momentum_of_four_wheels_is_dumped():
    axes = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
    stored_rpm, net_rpm = np.array([2000, -2000, 2000, -2000]), np.array([90, 20, -10, 60])
    speeds = {"sim.start_wheel_speeds_rpm": (stored_rpm + net_rpm).tolist()}
    bed = finish(
        holding({"wheels.axes": axes, "loop.rate_hz": 20, **speeds}, "thesis-3axis").send("dump")
    )
    assert np.array(bed.truth.wheel_speeds_rad_s) * 30 / np.pi == pytest.approx(stored_rpm, abs=2)
    assert not bed.alarms


def test_a_valve_stronger_than_the_wheels_is_pulsed():
    bed = finish(holding({"thrusters.force_per_valve_n": 1.5}).send("dump"))
    assert abs(bed.truth.wheel_speeds_rad_s[2]) < 1
    assert worst_error_deg(bed) < 0.2
    assert not bed.alarms


def test_a_long_dump_keeps_inside_the_valve_limit():
    bed = finish(holding({"limits.valve_open_s": 2}).send("dump"))
    assert bed.telemetry.thrust_time_s > 10
    assert not bed.alarms


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"limits.gas_used_pct": 0.5}, "gas is at its limit"),
        ({"sim.thrust_scale": 0, "limits.motion": None}, "not slowing"),
    ],
)
def test_a_dump_that_cannot_work_is_abandoned_for_good(overrides, reason):
    bed = finish(holding({"dump.above_rpm": 100, **overrides})).run(5)
    assert [event.name for event in bed.alarms] == ["dump_abandoned"]
    assert reason in bed.alarms[0].text
    assert (bed.telemetry.mode, bed.actuators.valves) == ("controlling", (0, 0, 0))


@pytest.mark.parametrize(("above_rpm", "dumps"), [(140, True), (160, False)])
def test_it_starts_unasked_above_the_threshold(above_rpm, dumps):
    bed = holding({"dump.above_rpm": above_rpm}).run(2)
    assert (bed.telemetry.thrust_time_s > 0) == dumps


@pytest.mark.parametrize("command", ["park", "idle", "abort", "dump stop"])
def test_it_ends_at_once_and_does_not_restart(command):
    bed = holding({"dump.above_rpm": 100}).run(1).send(command)
    fired_s = bed.telemetry.thrust_time_s
    assert bed.run(3).telemetry.thrust_time_s == fired_s > 0
    assert [name for name, _ in dump_events(bed)] == ["dump_started", "dump_ended"]


def test_it_waits_for_a_slew_to_end():
    bed = holding({"law.name": "wheel_hold"}).send("slew 10", "dump")
    bed.run_until(lambda telemetry: telemetry.error_deg < 1, 30)
    assert bed.telemetry.thrust_time_s == 0
    assert dump_events(finish(bed))[-1] == ("dump_ended", "finished")


@pytest.mark.parametrize("command", ["park", "idle", "abort", "set law.pd.actuators thrusters"])
def test_it_is_refused_unless_the_wheels_hold_attitude(command):
    answer = holding().send(command).ask("dump")
    assert not answer.accepted
    assert "send hold first" in answer.reason


def test_it_needs_thrusters():
    bare = {"thrusters": None, "limits.gas_used_pct": None}
    assert "spin_down" in holding(bare).ask("dump").reason
    with pytest.raises(InputError, match=r"dump\.above_rpm"):
        load_scenario("thesis-yaw", bare | {"dump.above_rpm": 100})
