import pytest

from tests.support import Testbed
from tools.scenario import load_scenario
from tools.simulation import simulate


def arrived(tolerance_deg):
    return lambda now: now.error_deg < tolerance_deg and max(map(abs, now.rate_rad_s)) < 2e-3


@pytest.mark.parametrize("law", ["pd", "sdre"])
@pytest.mark.parametrize(
    ("actuators", "tolerance_deg"), [("hybrid", 0.1), ("wheels", 0.1), ("thrusters", 3.0)]
)
def test_each_law_arrives_on_the_actuators_chosen(law, actuators, tolerance_deg):
    overrides = {"law.name": law, f"law.{law}.actuators": actuators}
    bed = Testbed("thesis-yaw", overrides).send("arm", "slew 15")
    bed.run_until(arrived(tolerance_deg), 100)
    assert bed.telemetry.yaw_deg == pytest.approx(15, abs=tolerance_deg)
    assert (bed.telemetry.thrust_time_s > 0) == (actuators != "wheels")
    assert any(bed.truth.wheel_speeds_rad_s) == (actuators != "thrusters")
    assert bed.alarms == []


@pytest.mark.parametrize("law", ["pd", "sdre"])
def test_a_slew_across_180_degrees_goes_the_short_way(law):
    overrides = {"law.name": law, "body.start_attitude_deg": [170, 0, 0]}
    bed = Testbed("thesis-3axis", overrides).send("arm", "slew -170").run_until(arrived(0.5), 100)
    assert min(abs(record.output.telemetry.yaw_deg) for record in bed.records) > 165


@pytest.mark.parametrize("law", ["pd", "sdre"])
@pytest.mark.parametrize("target", [(180, 0, 0), (40, 90, -25)])
def test_half_turns_and_the_pole_are_ordinary_targets(law, target):
    overrides = {"law.name": law, "run.duration_s": 110}
    score = simulate(load_scenario("thesis-3axis", overrides, target_deg=target).settings)
    assert score.final_error_deg < 0.3
    assert score.problems == ()


def test_pd_does_not_stall_between_its_dead_band_and_its_switch_level():
    bed = Testbed().send("arm", "slew 2.5").run_until(arrived(0.1), 60)
    assert bed.telemetry.thrust_time_s == 0


def test_hybrid_keeps_an_axis_without_thrusters_on_wheels():
    bed = Testbed("thesis-yaw", {"body.driven_axes": ["roll", "pitch", "yaw"]})
    bed.send("arm", "slew 20 10 -10").run_until(arrived(0.1), 100)
    assert bed.alarms == []


@pytest.mark.parametrize(
    "axes", [[[0, 0, 2]], [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1], [0, 0, -1]]]
)
def test_any_number_of_wheels_will_do(axes):
    bed = Testbed("thesis-yaw", {"wheels.axes": axes}).send("arm", "slew 10")
    bed.run_until(arrived(0.1), 100)
    assert len(bed.actuators.wheel_speeds_rad_s) == len(axes)
    assert bed.alarms == []


def test_park_stops_a_slew_on_wheels_alone_and_ignores_a_change_of_law():
    bed = Testbed().send("arm", "slew 60").run(8).send("park", "law sdre")
    thrust_time_s, parked_deg = bed.telemetry.thrust_time_s, bed.telemetry.yaw_deg
    bed.run(5).run_until(arrived(0.01), 60)
    assert bed.telemetry.thrust_time_s == thrust_time_s
    assert bed.telemetry.yaw_deg == pytest.approx(parked_deg, abs=0.2)
    assert bed.alarms == []
