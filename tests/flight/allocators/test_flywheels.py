import math

import numpy as np
import pytest

from config.errors import InputError
from flight.laws.gain_check import GainsUnsuitable
from tests.support import Testbed
from tools.scenario import load_scenario

ON_WHEELS = {"law.lyapunov.acquire_on": "wheels"}
SIX_WHEELS = {"wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, -1, 0], [0, 2, -1]]}
SMALL_WHEELS = {"wheels.max_speed_rpm": 1000}


def charged(rpm):
    return ON_WHEELS | {"sim.start_wheel_speeds_rpm": [rpm, rpm, rpm, -math.sqrt(3) * rpm]}


def holding(overrides):
    return Testbed("iridium", overrides).send("arm", "hold")


def alarms(bed):
    """The paper's gains are for thrusters, so on wheels alone they get a warning at start."""
    return [alarm for alarm in bed.alarms if not alarm.is_a(GainsUnsuitable)]


def true_energies_j(bed, since=0):
    axes = np.array(bed.settings.wheels.axes)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    truths = [record.truth for record in bed.records[since:]]
    speeds = np.array([truth.wheel_speeds_rad_s + axes @ truth.rate_rad_s for truth in truths])
    return 0.5 * 0.338 * (speeds**2).sum(axis=1)


def true_powers_w(bed, since):
    return np.diff(true_energies_j(bed, since)) * bed.settings.loop.rate_hz


def attitudes(bed):
    return np.array([record.truth.quaternion_xyzw for record in bed.records])


@pytest.mark.parametrize("wheels", [{}, SIX_WHEELS])
def test_spin_up_needs_no_feedback_to_leave_the_body_alone(wheels):
    limp = {"law.lyapunov.rate_gain_n_m_s": 1e-12, "law.lyapunov.attitude_gain_n_m": 1e-12}
    bed = holding(wheels | SMALL_WHEELS | limp).send("spin_up").run(40)
    assert max(map(abs, bed.truth.wheel_speeds_rad_s)) == pytest.approx(800 * math.pi / 30)
    assert min(map(abs, bed.truth.wheel_speeds_rad_s)) > 1
    assert attitudes(bed)[:, :3] == pytest.approx(0, abs=1e-12)
    assert [event.name for event in bed.events].count("wheels_charged") == 1
    assert bed.telemetry.reports["allocator"].power_mode == "off"
    assert alarms(bed) == []


@pytest.mark.parametrize("wheels", [{}, SIX_WHEELS])
def test_power_is_tracked_through_a_slew_which_it_does_not_change(wheels):
    def slew(command):
        bed = holding(ON_WHEELS | wheels).send("spin_up").run(300)
        return bed.send(command, "slew 2 -1 1").run(30)

    drawing, idle = slew("power -200"), slew("power_off")
    assert true_powers_w(drawing, -60) == pytest.approx(-200, rel=0.005)
    assert attitudes(drawing) == pytest.approx(attitudes(idle), abs=1e-10)
    assert alarms(drawing) == []


def test_at_the_torque_limit_the_attitude_wins_and_the_shortfall_is_told():
    def slew(command):
        return holding(charged(10_000)).send(command, "slew 4 2 -3").run(20).send("power 0").run(6)

    greedy, idle = slew("power -5000"), slew("power_off")
    assert attitudes(greedy) == pytest.approx(attitudes(idle), abs=1e-10)
    (alarm,) = alarms(greedy)
    assert "torque or speed limit" in alarm.text

    missed_j = (5000 + true_powers_w(greedy, 3)[:42]).sum() * 0.5
    assert greedy.events[-1].data["missed_j"] == pytest.approx(missed_j, rel=0.001)


def test_drained_wheels_report_the_whole_load_and_can_be_charged_again():
    bed = holding(charged(100)).send("power -2").run(70)
    assert bed.truth.wheel_speeds_rad_s == pytest.approx([0, 0, 0, 0], abs=1e-6)
    assert bed.telemetry.reports["allocator"].shortfall_w == pytest.approx(2)
    (alarm,) = alarms(bed)
    assert "charge them" in alarm.text

    bed.send("power 0.1").run(10)
    assert true_powers_w(bed, -20) == pytest.approx(0.1)
    assert attitudes(bed)[:, :3] == pytest.approx(0, abs=1e-12)


def test_at_the_singularity_with_momentum_stored_the_attitude_is_kept():
    singular = ON_WHEELS | {"sim.start_wheel_speeds_rpm": [100, 100, 100, 100 * math.sqrt(3)]}
    bed = holding(singular).send("power -680").run(10)
    assert bed.telemetry.reports["allocator"].shortfall_w == pytest.approx(680)
    assert attitudes(bed)[:, :3] == pytest.approx(0, abs=1e-12)


def test_a_torque_beyond_the_wheels_keeps_its_axis():
    bed = holding(charged(10_000)).send("power -680", "slew 60 30 -40")
    reports = bed.telemetry.reports
    share = reports["allocator"].torque_share
    assert 0.1 < share < 0.5
    momentum = np.array(bed.world.plant.inertia_kg_m2) @ bed.run(0.5).truth.rate_rad_s
    assert momentum / 0.5 == pytest.approx(share * np.array(reports["law"].torque_n_m), rel=1e-3)


def test_charging_stops_when_the_wheels_are_full():
    bed = holding(SMALL_WHEELS | charged(400)).send("power 20").run(60)
    assert bed.truth.wheel_speeds_rad_s[3] == pytest.approx(-800 * math.pi / 30)
    assert alarms(bed) == []


def test_a_wheel_at_its_top_speed_is_relieved_so_that_the_attitude_holds():
    def slew(top_rpm):
        overrides = charged(500) | {"wheels.max_speed_rpm": top_rpm}
        return holding(overrides).send("slew 3 3 3").run(20)

    tight, free = slew(867), slew(40_000)
    assert attitudes(tight) == pytest.approx(attitudes(free), abs=1e-10)
    assert min(r.truth.wheel_speeds_rad_s[3] for r in free.records) < -867 * math.pi / 30


def test_an_abort_ends_a_spin_up_for_good():
    bed = holding({}).send("spin_up").run(5).send("abort")
    assert bed.telemetry.reports == {}
    assert "send hold first" in bed.ask("spin_up").reason
    speeds = bed.truth.wheel_speeds_rad_s
    assert bed.send("arm", "hold").run(5).truth.wheel_speeds_rad_s == pytest.approx(speeds)


def test_the_cycle_needs_an_orbit_and_the_allocator_a_spare_wheel():
    flywheels = {"allocator.name": "flywheels"}
    with pytest.raises(InputError, match="four or more wheels"):
        load_scenario("thesis-3axis", flywheels)
    bed = Testbed("thesis-3axis", flywheels | SIX_WHEELS).send("arm", "hold")
    assert "no [orbit]" in bed.ask("power_cycle").reason
