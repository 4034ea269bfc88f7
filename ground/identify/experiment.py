"""What a log holds of an experiment: a spell at rest, then the actuators' inputs and the rates."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from config.errors import InputError
from config.settings import Settings
from flight.estimators.gyro.calibration import Bias, Calibration
from flight.estimators.gyro.conditioning import CalibrationStarted, GyroCalibrated
from flight.estimators.gyro.settings import GyroSettings
from flight.loop import TickRecord
from flight.maths.arrays import Array
from flight.maths.rotations import unrotate
from flight.maths.vectors import Vec3
from flight.protocol.commands.sequencing import Play
from flight.vehicle import Vehicle
from hal.frames import VALVES_SHUT

LONGEST_S = 180.0
_SHORTEST_S = 5.0
_FINEST_STEP_S = 0.05
_FEWEST_STEPS = 50
_REMEDY = "fly the `excitation` scenario (in flight: play excitation)"


@dataclass(frozen=True)
class Experiment:
    """Arrays have a row for each time. A step is the interval from one time to the next."""

    settings: Settings
    times_s: Array
    #: The gyro's mean over each step. NaN where it had no reading.
    rates_rad_s: Array
    #: For each axis, then the plus and minus ways: open valves, integrated from the start.
    valve_seconds: Array
    wheel_speeds_rad_s: Array
    #: Which way is down at the start, in the body, as flight believed.
    down: Vec3
    #: The gyro's mean while the rig was at rest.
    still: Bias


@dataclass
class _Recording:
    """The ticks of one free run."""

    still: Bias | None
    down: Vec3
    times_s: list[float] = field(default_factory=list)
    rates: list[Vec3] = field(default_factory=list)
    valves: list[tuple[int, int, int]] = field(default_factory=list)
    #: For each wheel, its good readings, by the time at which they were taken.
    speeds: dict[int, dict[float, float]] = field(default_factory=dict)

    def add(self, record: TickRecord) -> None:
        time_s = record.output.telemetry.time_s
        self.times_s.append(time_s)
        self.rates.append(_gyro_rate(record) or (math.nan,) * 3)
        self.valves.append(record.output.actuators.valves)
        for i, wheel in enumerate(record.frame.wheels):
            if math.isfinite(wheel.speed_rad_s + wheel.age_s):
                self.speeds.setdefault(i, {})[round(time_s - wheel.age_s, 6)] = wheel.speed_rad_s


def read_experiment(
    settings: Settings,
    records: Iterable[TickRecord],
    from_s: float = 0.0,
    to_s: float = math.inf,
) -> Experiment:
    """The run from the first actuation (after the last `play`, if any) until safe mode.

    Raises `InputError` if the records hold no such run.
    """
    if settings.gyro is None or settings.gimbals:
        raise InputError("identify needs a vehicle with a gyro, and with no gimbals")
    recording = _record(Vehicle(settings), records, from_s, to_s)
    if recording is None:
        raise InputError(f"no valve or wheel was driven, so there is nothing to fit; {_REMEDY}")
    if recording.still is None:
        raise InputError(
            "the rig was not at rest before it was driven, so the gyro's bias is unknown; "
            f"restrain it for the calibration, then {_REMEDY}"
        )
    experiment = _resample(settings, recording, recording.still)
    duration_s = experiment.times_s[-1] - experiment.times_s[0]
    steps = int(np.isfinite(experiment.rates_rad_s).all(axis=1).sum())
    if duration_s < _SHORTEST_S or steps < _FEWEST_STEPS:
        raise InputError(
            f"the run has {steps} gyro readings over {duration_s:.1f} s, and a fit needs "
            f"{_FEWEST_STEPS} over {_SHORTEST_S:g} s; {_REMEDY} to its end"
        )
    return experiment


def _record(
    vehicle: Vehicle, records: Iterable[TickRecord], from_s: float, to_s: float
) -> _Recording | None:
    recording, running = None, False
    for record, still in _with_still_bias(vehicle, records):
        telemetry = record.output.telemetry
        if telemetry.time_s > to_s:
            break
        answered = zip(record.requests, record.output.answers, strict=True)
        if any(isinstance(asked.command, Play) and answer.accepted for asked, answer in answered):
            recording = None
        if recording is None and telemetry.time_s >= from_s and _is_driven(record):
            recording = _Recording(still, unrotate(telemetry.quaternion_xyzw, (0.0, 0.0, -1.0)))
            running = True
        if recording and running:
            recording.add(record)
            # In safe mode people handle the rig.
            running = (
                telemetry.mode != "safe" and telemetry.time_s < recording.times_s[0] + LONGEST_S
            )
    return recording


def _with_still_bias(
    vehicle: Vehicle, records: Iterable[TickRecord]
) -> Iterator[tuple[TickRecord, Bias | None]]:
    """Each record, with the bias from the latest spell at rest: from start, or a calibration."""
    assert vehicle.settings.gyro
    noise_rad_s = math.radians(vehicle.settings.gyro.noise_deg_s)
    calibration: Calibration | None = Calibration(GyroSettings(), vehicle, noise_rad_s)
    still = None
    for record in records:
        events = record.output.events
        if any(event.is_a(CalibrationStarted) for event in events):
            calibration = Calibration(GyroSettings(), vehicle, noise_rad_s)
        if calibration:
            if rate := _gyro_rate(record):
                calibration.add(rate)
            calibrated = any(event.is_a(GyroCalibrated) for event in events)
            if calibration.moved or calibrated or _is_driven(record):
                calibration.close_block()
                still, calibration = calibration.bias or still, None
        yield record, still


def _gyro_rate(record: TickRecord) -> Vec3 | None:
    gyro = record.frame.gyro
    failed = gyro is None or gyro.fault or "gyro" in record.output.telemetry.failed_checks
    return gyro.rate_rad_s if gyro and not failed else None


def _is_driven(record: TickRecord) -> bool:
    telemetry = record.output.telemetry
    driven = telemetry.valves != VALVES_SHUT or any(telemetry.wheel_accelerations_rad_s2)
    return driven and telemetry.mode != "safe"


def _resample(settings: Settings, recording: _Recording, still: Bias) -> Experiment:
    """A fast loop's ticks are taken several to a step."""
    times_s = np.array(recording.times_s)
    stride = max(1, round(_FINEST_STEP_S * settings.loop.rate_hz))
    edges, ticks_s = np.arange(0, len(times_s), stride), np.diff(times_s)

    swept = (np.array(recording.rates)[1:] * ticks_s[:, None])[: edges[-1]]
    rates = np.add.reduceat(swept, edges[:-1]) / np.diff(times_s[edges])[:, None]
    valves = np.array(recording.valves, dtype=float)[:-1]
    each_way = np.stack([valves.clip(min=0), (-valves).clip(min=0)], axis=-1)
    valve_seconds = np.cumsum([np.zeros((3, 2)), *(each_way * ticks_s[:, None, None])], axis=0)

    speeds = np.zeros((len(edges), len(settings.wheels.axes) if settings.wheels else 0))
    for i, readings in recording.speeds.items():
        speeds[:, i] = np.interp(times_s[edges], *np.array(sorted(readings.items())).T)
    return Experiment(
        settings, times_s[edges], rates, valve_seconds[edges], speeds, recording.down, still
    )
