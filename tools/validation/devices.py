"""The drivers in real time: two whole slews, and the faults of the sensors and of a lab's driver.

No real device took part. The built-in drivers talk to their emulators, and a lab's driver serves a
device that exists only in software, with the other devices simulated. `lab-3axis` flies its own
slew through the motor, relay, VN-100 and NatNet drivers, and `lab-mocap` flies one with only its
yaw motor emulated. Each error is that of the true body.

Each fault strikes 4 s into a 60° yaw slew of `lab-mocap`, with a VN-100 and 3 s of calibration.
The lab's wheel driver serves the roll wheel, so the yaw wheel is left to stop the body. Rest is
under 0.1°/s in yaw, or 0.5°/s once the gyro is lost. A fault that flight rides out is watched for
6 s; the emulated truth is seen up to 40 ms late, which adds up to 0.15° to its error of knowledge.
The relays' watchdog is lengthened to 1 s, so that a busy computer does not end a run.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from config.devices import TABLES
from config.faults import parse_injection
from flight.core import FlightCore
from flight.loop import TickRecord
from flight.maths.rotations import from_euler, pointing_error, rotation_between, to_euler
from flight.maths.vectors import norm, radians
from flight.protocol.commands.manoeuvres import Slew
from flight.protocol.commands.modes import Arm
from flight.protocol.events import CheckFailed
from flight.runtime.realtime import real_time_thread
from flight.runtime.sequence import CommandSequence
from hal.frames import Truth
from tools.checkout.session import Session
from tools.launch.devices import find_devices
from tools.launch.rigs import Rig, wired_rig
from tools.scenario import load_scenario
from tools.studies.comparison import Comparison
from tools.validation import _failing_drivers

_SOURCE = "Drivers on emulators"
_PATIENT = {"hardware.relays.watchdog_s": 1.0}
_SIMULATED: dict[str, object] = {f"hardware.{table}.driver": "sim" for table in TABLES.values()}
_WATCH_S = 6.0
_LONGEST_STOP_S = 30.0
_SLACK_S = 0.25


class Row(NamedTuple):
    case: str
    #: A key of `[sim.faults]` and its details, or a failing driver's table, class and manner.
    fault: tuple[str, str] | tuple[str, str, bool]
    #: The check that must bring safe mode, and how soon by design. None: flight must go on.
    check: str | None = None
    found_s: float = 0.0


_ROWS = (
    Row("a lab's attitude driver raises", ("attitude_sensor", "Camera", False), "attitude_sensor"),
    Row("a lab's attitude driver hangs", ("attitude_sensor", "Camera", True), "attitude_sensor", 1),
    Row("a lab's wheel driver raises", ("motors", "Motor", False), "motors"),
    Row("a lab's wheel driver hangs", ("motors", "Motor", True), "motors", 0.25),
    Row("a lab's valve driver raises", ("relays", "Relays", False), "valves"),
    Row("a lab's valve driver hangs", ("relays", "Relays", True), "valves", 1.0),
    Row("tracking is lost", ("mocap_lost", "")),
    Row("the tracker falls silent", ("mocap_silent", "")),
    Row("markers swap for 1 s", ("mocap_swapped", "duration_s=1")),
    Row("markers swap for good", ("mocap_swapped", ""), "estimate", 2.1),
    Row("every other packet is garbled", ("mocap_garbled", "every=2")),
    Row("every packet is cut", ("mocap_cut", "")),
    Row("one VN-100 line in 3 is garbled", ("gyro_garbled", "every=3")),
    Row("every VN-100 line is garbled", ("gyro_garbled", ""), "gyro", 0.25),
    Row("every VN-100 line is cut", ("gyro_cut", ""), "gyro", 0.25),
)


def comparisons(full: bool) -> Iterator[Comparison]:
    if not full:
        yield from _fault(_ROWS[0], calibration_s=0.5, into_slew_s=0.5)
        return
    yield from _slew("lab-3axis on every driver", "lab-3axis", {})
    bench = {"hardware.motors.driver": "smartmotor", "hardware.motors.simulated_wheels": [1, 2]}
    yield from _slew("lab-mocap with one motor on the bench", "lab-mocap", _SIMULATED | bench)
    for row in _ROWS:
        yield from _fault(row, calibration_s=3.0, into_slew_s=4.0)


@contextmanager
def _flying(
    scenario: str, hal: str, overrides: Mapping[str, object], *, plays: bool = False
) -> Iterator[tuple[Session, Rig]]:
    settings = load_scenario(scenario, {**_PATIENT, **overrides}).settings
    commands = CommandSequence.of_scenario(settings) if plays else CommandSequence([], 1.0, "")
    with find_devices(hal, settings) as devices, wired_rig(devices) as rig:
        session = Session(settings, rig, commands)
        session.allow_motion()
        with rig.hardware, real_time_thread(privileged=True):
            try:
                yield session, rig
            finally:
                _failing_drivers.failing.clear()


def _slew(case: str, scenario: str, overrides: Mapping[str, object]) -> Iterator[Comparison]:
    settings = load_scenario(scenario, {**_PATIENT, **overrides}).settings
    with _flying(scenario, "emulated", overrides, plays=True) as (session, _):
        records = session.run(settings.run.duration_s)
    slew, truth = settings.commands["slew"], _truth(records[-1])
    target = from_euler(*radians(tuple(slew.get(f"{a}_deg", 0) for a in ("yaw", "pitch", "roll"))))
    error = pointing_error(truth.quaternion_xyzw, target, settings.body.driven_mask)
    yield Comparison.at_most(_SOURCE, f"{case}: final error", 0.1, math.degrees(norm(error)), "°")
    core = FlightCore(settings)
    differing = sum(
        core.step(each.frame, [r.command for r in each.requests]) != each.output for each in records
    )
    yield Comparison.at_most(_SOURCE, f"{case}: ticks that replay otherwise", 0, differing, "")


def _fault(row: Row, *, calibration_s: float, into_slew_s: float) -> Iterator[Comparison]:
    overrides: dict[str, object] = {"estimator.kalman.calibration_s": calibration_s}
    if len(row.fault) == 3:
        table, driver = row.fault[0], f"{_failing_drivers.__name__}:{row.fault[1]}"
        overrides |= _SIMULATED | {
            f"hardware.{table}.driver": driver,
            f'hardware.{table}."{driver}".hangs': row.fault[2],
            "hardware.motors.simulated_wheels": [2, 3],
            "hardware.attitude_sensor.up": "z",
        }
    else:
        overrides["hardware.gyro.driver"] = "vn100"
    with _flying("lab-mocap", "real" if len(row.fault) == 3 else "emulated", overrides) as flight:
        session, rig = flight
        session.run(calibration_s + 0.5)
        session.ask(Arm())
        session.ask(Slew(60.0))
        records = session.run(into_slew_s)[-1:]
        if len(row.fault) == 3:
            _failing_drivers.failing.set()
        elif rig.stage:
            rig.stage.inject(parse_injection(*row.fault, records[0].output.telemetry.time_s))
        rest_deg_s = 0.5 if row.check == "gyro" else 0.1
        limit = session.vehicle.ticks(_LONGEST_STOP_S if row.check else _WATCH_S)
        while len(records) <= limit and not _is_at_rest(records[-1], rest_deg_s):
            records += session.run(0.0)
    yield from _stopped(row, records, rest_deg_s) if row.check else _rode_out(row, records)


def _stopped(row: Row, records: list[TickRecord], rest_deg_s: float) -> Iterator[Comparison]:
    first, last = records[0], records[-1]
    start_s = first.output.telemetry.time_s
    alarm = next((e for each in records for e in each.output.events if e.is_a(CheckFailed)), None)
    is_right = alarm is not None and alarm.data["check"] == row.check
    found_s = alarm.time_s - start_s if alarm and is_right else None
    bound_s = row.found_s + _SLACK_S
    yield Comparison.at_most(_SOURCE, f"{row.case}: `{row.check}` fails in", bound_s, found_s, "s")
    rest_s = last.output.telemetry.time_s - start_s if _is_at_rest(last, rest_deg_s) else None
    yield Comparison.at_most(_SOURCE, f"{row.case}: at rest in", _LONGEST_STOP_S, rest_s, "s")
    before, after = (to_euler(_truth(each).quaternion_xyzw)[0] for each in (first, last))
    yield Comparison.shown(_SOURCE, f"{row.case}: turned", None, math.degrees(after - before), "°")


def _rode_out(row: Row, records: list[TickRecord]) -> Iterator[Comparison]:
    errors_rad = [
        norm(rotation_between(_truth(each).quaternion_xyzw, each.output.telemetry.quaternion_xyzw))
        for each in records
    ]
    flew_on = records[-1].output.telemetry.mode == "controlling"
    worst_deg = math.degrees(max(errors_rad)) if flew_on else None
    yield Comparison.at_most(_SOURCE, f"{row.case}: flies on, knowing to", 0.5, worst_deg, "°")


def _is_at_rest(record: TickRecord, rest_deg_s: float) -> bool:
    is_safe = record.output.telemetry.mode == "safe"
    return is_safe and abs(math.degrees(_truth(record).rate_rad_s[2])) < rest_deg_s


def _truth(record: TickRecord) -> Truth:
    assert record.truth
    return record.truth
