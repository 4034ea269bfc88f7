import math
from itertools import pairwise

import numpy as np
import pytest

from config.errors import InputError
from tests.support import Testbed, simsat
from tools.scenario import load_scenario

ROBUST = {"allocator.name": "singularity_robust"}
SINGULAR = {"sim.start_gimbal_angles_deg": [-90, 0, 90, 0]}


def determinants(bed):
    return [r.output.telemetry.reports["allocator"].determinant for r in bed.records[2:]]


def test_the_rate_gains_are_those_of_table_2():
    turning = {"sim.start_rate_deg_s": [0.01, 0.01, 0.01], "loop.rate_hz": 1000}
    bed = Testbed("cmg-pyramid", turning).send("arm", "hold")
    before = np.array(bed.truth.rate_rad_s)
    after = np.array(bed.run(0.001).truth.rate_rad_s)
    torque = np.diag(bed.settings.body.inertia_kg_m2) * (after - before) / 0.001
    assert -torque / before == pytest.approx([13.13, 13.04, 15.08], abs=0.01)


def test_the_rates_are_held_while_the_determinant_is_low():
    bed = Testbed("cmg-slew").send("arm", "slew 0").run(8)
    rates = [record.output.actuators.gimbal_rates_rad_s for record in bed.records[1:]]
    held = [a == b for a, b in pairwise(rates)]
    assert any(held)
    assert held == [determinant < 0.1 for determinant in determinants(bed)]
    assert bed.alarms == []


def test_a_cluster_at_rest_in_a_singularity_says_so_once_and_can_be_freed():
    bed = Testbed("cmg-pyramid", SINGULAR).send("arm", "slew 10").run(1)
    assert [event.name for event in bed.alarms] == ["gimbals_stuck"]
    assert not bed.ask("gimbal 1 0").accepted

    bed.send("idle", "gimbal 1 0 90", "gimbal 3 360 90").run(1.1)
    assert bed.truth.gimbal_angles_rad == pytest.approx([0, 0, 0, 0], abs=1e-9)
    assert bed.telemetry.reports == {}
    assert "the vehicle has 4" in bed.ask("gimbal 5 0").reason


def test_robust_steering_leaves_the_singularity_that_stops_the_hold():
    bed = Testbed("cmg-pyramid", SINGULAR | ROBUST).send("arm", "slew 0 0 -30")
    bed.run_until(lambda telemetry: telemetry.reports["allocator"].momentum_n_m_s[0] > 2.5, 30)
    assert bed.alarms == []


def test_null_motion_climbs_from_a_singularity_and_leaves_the_body_alone():
    near = {"sim.start_gimbal_angles_deg": [20, -20, 20, -20]}
    bed = Testbed("cmg-pyramid", near | ROBUST).send("arm", "hold").run(20)
    assert determinants(bed)[-1] > 2 * determinants(bed)[0]
    assert max(record.output.telemetry.error_deg for record in bed.records[2:]) < 0.01


@pytest.mark.parametrize("name", ["pseudo_inverse", "singularity_robust"])
def test_the_rate_limit_keeps_the_axis_of_the_torque(name):
    slow = {"allocator.name": name, "gimbals.max_rate_rad_s": 0.01}
    bed = Testbed("cmg-pyramid", slow).send("arm", "slew 20 30 40").run(0.05)
    assert max(map(abs, bed.actuators.gimbal_rates_rad_s)) == pytest.approx(0.01)
    torque = np.array(bed.settings.body.inertia_kg_m2) @ bed.truth.rate_rad_s
    axis = np.array(bed.telemetry.target_xyzw[:3])
    assert torque / math.hypot(*torque) == pytest.approx(axis / math.hypot(*axis), abs=1e-3)


def test_an_abort_stops_the_gimbals():
    bed = Testbed("cmg-slew").send("arm", "slew 0").run(1).send("abort")
    angles = bed.truth.gimbal_angles_rad
    assert bed.run(1).truth.gimbal_angles_rad == angles


def test_a_frozen_gyro_is_found_from_the_gimbals_motion():
    bed = Testbed("cmg-pyramid", {"sim.faults.gyro_frozen.at_s": 1}).send("arm", "slew 30").run(3)
    assert bed.telemetry.failed_checks == ("gyro_frozen", "estimate")


def test_steering_needs_gimbals():
    with pytest.raises(InputError, match=r"needs three or more \[gimbals\]"):
        load_scenario("thesis-yaw", ROBUST)


def test_the_gimbals_subcommand_finds_the_angles_of_table_1():
    found = simsat("gimbals", "--direction", "1,0,0", "--json").json
    assert found["angles_deg"] == pytest.approx([-60, 60, 120, -120], abs=0.05)
    assert found["momentum_n_m_s"] == pytest.approx(3.1545 * 1.8, rel=0.01)


@pytest.mark.parametrize("direction", ["0,0,0", "1,0", "nan,1,0", "x"])
def test_the_gimbals_subcommand_refuses_a_bad_direction(direction):
    result = simsat("gimbals", "--direction", direction)
    assert (result.status, result.stdout) == (2, "")
    assert "three numbers" in result.stderr
