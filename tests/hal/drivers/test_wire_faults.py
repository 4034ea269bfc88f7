"""The fault table's rows for the wires: each fault strikes while the thrusters fire."""

import pytest

from flight.protocol.events import CheckFailed
from hal.frames import VALVES_SHUT
from tests.wired import CHAIN, CLASS_5, ONE_SPINNING_WHEEL, PATIENT, eventually, wired

AT_S = 0.5
STALE_S = PATIENT["limits.reading_age_s"]
SLACK_S = 0.4  # for a busy machine
NO_WATCHDOG = {"sim.emulators.has_watchdog": False}
#: Without recovery, any change in a wheel's speed is the driver's doing.
LET_GO = {"limits.recover_after_fault": False}


def firing(bed):
    bed.send("arm", "slew 90").run_until_seen(lambda seen: seen.open_valves)
    return bed


def alarmed(bed):
    """The checks that have failed. A lost gyro also loses the estimate, which is tested apart."""
    return {alarm.data["check"] for alarm in bed.alarms if alarm.is_a(CheckFailed)} - {"estimate"}


def assert_fails_safe(bed, checks, words, within_s):
    bed.run_until(lambda now: now.mode == "safe", 10)
    assert bed.actuators.valves == VALVES_SHUT
    assert bed.alarms[0].data["check"] in checks
    assert AT_S - 0.1 <= bed.alarms[0].time_s <= AT_S + within_s + SLACK_S
    bed.run_until_seen(lambda seen: not seen.open_valves, 0.15 + SLACK_S)
    bed.run_until(lambda _: any(words in each["measured"] for each in bed.ask("checks").data), 5)
    assert alarmed(bed) <= checks


def assert_recovers(bed, after_s):
    """Only on the operator's word, and with the wheel never disturbed."""
    bed.run_until(lambda now: now.time_s > after_s + 0.1, 10)
    assert bed.telemetry.mode == "safe"
    bed.send("clear_faults").run_until(lambda now: set(now.failed_checks) <= {"estimate"}, 15)
    bed.send("zero", "clear_faults").run_until(lambda now: not now.failed_checks, 15)
    firing(bed)
    speeds = [record.truth.wheel_speeds_rad_s[-1] for record in bed.records]
    assert max(speeds) - min(speeds) < 0.01


def fault(name, **keys):
    return ONE_SPINNING_WHEEL | LET_GO | {f"sim.faults.{name}": {"at_s": AT_S, **keys}}


def test_garbled_replies(capfd):
    with wired(fault("serial_garbled")) as bed:
        assert_fails_safe(firing(bed), {"motors"}, "garbled reply", STALE_S)
    assert "wheel 1 may still be spinning" in capfd.readouterr().err


def test_partial_replies():
    with wired(fault("serial_partial", duration_s=1.3) | CLASS_5 | CHAIN) as bed:
        assert_fails_safe(firing(bed), {"motors"}, "partial reply", STALE_S)
        assert_recovers(bed, AT_S + 1.3)


def test_an_occasional_bad_reply_is_ridden_out():
    with wired(fault("serial_garbled", every=7) | CHAIN) as bed:
        firing(bed).run(1.5)
        assert not bed.alarms
        readings = [record.frame.wheels[0] for record in bed.records]
    assert max(each.age_s for each in readings) > 0.075  # some polls were lost
    assert [each.speed_rad_s for each in readings] == pytest.approx(
        [31.416] * len(readings), abs=0.01
    )


def test_unplugged_port():
    with wired(fault("serial_unplugged", duration_s=0.5)) as bed:
        assert_fails_safe(firing(bed), {"motors"}, "lost the port", 0.1)
        assert_recovers(bed, AT_S + 0.5)


def test_stalled_daq_call():
    with wired(fault("daq_stalled", duration_s=1.5)) as bed:
        assert_fails_safe(firing(bed), {"gyro", "valves", "gyro_frozen"}, "stalled", STALE_S)
        assert bed.emulators.look().watchdog_expired
        assert max(record.timing.tick_time_s for record in bed.records) < 0.5  # no tick waited
        assert_recovers(bed, AT_S + 1.5)


def test_unplugged_daq():
    with wired(fault("daq_unplugged", duration_s=1.0)) as bed:
        firing(bed).run_until(lambda now: now.mode == "safe", 10)
        assert "the device is gone" in bed.telemetry.mode_reason
        assert bed.telemetry.time_s <= AT_S + 0.1 + SLACK_S
        bed.run_until_seen(lambda seen: seen.watchdog_expired and not seen.open_valves, 1)
        assert_recovers(bed, AT_S + 1.0)


def test_gyro_overflow():
    with wired(fault("gyro_overflow", duration_s=0.3)) as bed:
        assert_fails_safe(firing(bed), {"gyro", "gyro_frozen"}, "overflowed", 0.1)
        assert_recovers(bed, AT_S + 0.3)


@pytest.mark.parametrize("firmware", [{}, CLASS_5], ids=["legacy", "class5"])
def test_a_faulted_motor_stays_off_until_cleared(firmware):
    with wired(fault("motor_fault") | firmware) as bed:
        assert_fails_safe(firing(bed), {"motors"}, "position error", 0.1)
        bed.run(0.5)
        assert bed.emulators.look().servos_on == (False,)
        coasted_s = bed.emulators.look().time_s - AT_S
        friction_rad_s2 = bed.settings.wheels.max_speed_rad_s / bed.settings.sim.wheels.coast_down_s
        coasting = bed.emulators.look().truth.wheel_speeds_rad_s[0]
        assert 31.416 - coasting == pytest.approx(friction_rad_s2 * coasted_s, abs=0.5)
        bed.send("clear_faults").run_until_seen(lambda seen: seen.servos_on[0])
        taken_up = bed.emulators.look().truth.wheel_speeds_rad_s[0]
        bed.run(0.3).send("arm")
        assert bed.truth.wheel_speeds_rad_s[0] == pytest.approx(taken_up, abs=1.0)


@pytest.mark.parametrize(
    ("faults", "checks"),
    [
        (("gyro_nan", "motor_silent", "disk_full"), {"gyro", "motors", "log"}),
        (("gyro_dead", "overruns"), {"gyro", "overruns"}),
        (("gyro_frozen",), {"gyro_frozen"}),
        (("valve_stuck",), {"motion"}),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, tuple) else "",
)
def test_the_simulations_faults_also_strike_under_emulation(faults, checks):
    overrides = {f"sim.faults.{name}": {"at_s": AT_S} for name in faults}
    if "overruns" in faults:
        overrides["limits.missed_ticks_pct"] = 30
    with wired(ONE_SPINNING_WHEEL | overrides) as bed:
        bed.send("arm") if "valve_stuck" in faults else firing(bed)
        bed.run_until(lambda _: checks <= alarmed(bed), 10)
        assert bed.alarms[0].time_s >= AT_S - 0.1
        assert bed.telemetry.mode == "safe"


def test_reversed_thrusters_and_a_reversed_wheel_are_each_found():
    faults = {f"sim.faults.{name}_reversed.at_s": 0 for name in ("thrusters", "wheel")}
    with wired({"wheels.axes": [[0, 0, 1]]} | CLASS_5 | LET_GO | faults) as bed:
        for command in ("pulse yaw plus 5", "wheel 1 100"):
            bed.send("arm", command).run_until(lambda now: now.mode == "safe", 1.2 + SLACK_S)
            assert bed.actuators.valves == VALVES_SHUT
            bed.run_until_seen(lambda seen: not seen.open_valves).run(0.2).send("clear_faults")
        failures = [alarm.data["check"] for alarm in bed.alarms if alarm.is_a(CheckFailed)]
        assert failures == ["motion", "motion"]


def test_a_saturated_gyro_input_and_a_missing_watchdog_each_bar_arming():
    # 2 °/s is well within the gyro's range, but at this scale it is beyond the DAQ's.
    channel = {"channel": "ai2", "volts_per_deg_s": 6.0, "sign": 1}
    spin = {"sim.start_rate_deg_s": [0, 0, 2], "hardware.gyro.yaw": channel}
    with wired(ONE_SPINNING_WHEEL | NO_WATCHDOG | spin) as bed:
        reason = bed.ask("arm").reason
    assert "yaw axis is saturated" in reason
    assert "accept_no_watchdog" in reason


def test_where_no_watchdog_is_accepted_the_driver_shuts_the_valves_of_a_loop_that_hangs():
    accepted = {"hardware.relays.accept_no_watchdog": True}
    with wired(ONE_SPINNING_WHEEL | NO_WATCHDOG | accepted) as bed:
        assert not firing(bed).alarms
        eventually(lambda: not bed.emulators.look().open_valves, 0.75 + SLACK_S)
        bed.run_until(lambda now: now.mode == "safe", 2)
        assert "the loop stalled" in bed.telemetry.mode_reason


def test_the_supply_valve_ends_a_stuck_valves_flow_through_the_real_drivers():
    with wired(fault("valve_stuck") | {"thrusters.supply_valve": True}) as bed:
        bed.send("arm").run_until_seen(lambda seen: seen.open_valves)
        assert bed.emulators.look().open_valves == (bed.settings.hardware.relays.supply,)
        bed.run_until(lambda now: now.mode == "safe", 10)
        bed.run_until_seen(lambda seen: not seen.open_valves)
        rate_rad_s = bed.emulators.look().truth.rate_rad_s[2]
        assert rate_rad_s > 1e-4
        assert bed.run(0.5).truth.rate_rad_s[2] == pytest.approx(rate_rad_s, rel=1e-3)
