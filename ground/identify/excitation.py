"""Finds an `excitation` run in a log: a spell at rest, and then the actuators at work."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from config.errors import InputError
from config.settings import Settings
from flight.estimators.gyro.calibration import Bias, Calibration
from flight.estimators.gyro.conditioning import CalibrationStarted, GyroCalibrated
from flight.estimators.gyro.settings import GyroSettings
from flight.loop import TickRecord
from flight.protocol.commands.sequencing import Play
from flight.vehicle import Vehicle
from ground.identify.experiment import LONGEST_S, Experiment, Recording, gyro_rate_rad_s, is_driven

_SHORTEST_S = 5.0
_FEWEST_STEPS = 40
_STEP_S = 0.1
_REMEDY = "fly the `excitation` scenario (in flight: play excitation)"
#: A trimmed rig, even one with little sag, stays well within this until it is tilted on purpose.
_TIPPED_DEG = 5.0
#: Gravity is given this long to show, even if safe mode comes sooner. Nobody catches a rig faster.
_WATCH_S = 4.0


def read_experiment(
    settings: Settings,
    records: Iterable[TickRecord],
    from_s: float = 0.0,
    to_s: float = math.inf,
) -> Experiment:
    """The run from the first actuation (after the last `play`, if any) until safe mode.

    It ends sooner if the frame nears its stop. Raises `InputError` if there is no such run.
    """
    if settings.gyro is None or settings.gimbals:
        raise InputError("identify needs a vehicle with a gyro, and with no gimbals")
    recording, still = _record(Vehicle(settings), records, from_s, to_s)
    if recording is None:
        raise InputError(
            f"no valve or wheel was driven, so there is nothing to fit; {_REMEDY}, "
            "or give a free swing to `simsat balance`"
        )
    if still is None:
        raise InputError(
            "the rig was not at rest before it was driven, so the gyro's bias is unknown; "
            f"restrain it for the calibration, then {_REMEDY}"
        )
    whole = recording.experiment()
    whole = replace(whole, bias_rad_s=still.rad_s, bias_sigma_rad_s=still.sigma_rad_s)
    stride = max(1, round(_STEP_S / max(settings.loop.period_s, 0.5 * _STEP_S)))
    experiment = whole.between(0, whole.steps_to_pedestal(), stride)
    if experiment.duration_s < _SHORTEST_S or experiment.readings < _FEWEST_STEPS:
        raise InputError(
            out_of_balance(whole)
            or f"the run has {experiment.readings} gyro readings over {experiment.duration_s:.1f} "
            f"s, and a fit needs {_FEWEST_STEPS} over {_SHORTEST_S:g} s; {_REMEDY} to its end"
        )
    return experiment


def out_of_balance(experiment: Experiment) -> str | None:
    """What to say if the rig tipped before anything drove it about roll or pitch."""
    vehicle = Vehicle(experiment.settings)
    speeds = experiment.wheel_speeds_rad_s - experiment.wheel_speeds_rad_s[0]
    stored = vehicle.wheel_inertia_kg_m2 * speeds @ np.reshape(vehicle.wheel_axes, (-1, 3))
    impulses = (experiment.valve_seconds * np.array(vehicle.valve_torques_n_m)).sum(axis=-1)
    rates = (np.abs(stored) + impulses) / np.diag(vehicle.inertia_kg_m2)
    # How far the actuators alone could have tilted it by each time, at the very most.
    driven_rad = np.cumsum(rates[1:, :2].sum(axis=1) * np.diff(experiment.times_s))
    downs = experiment.downs()[1:][driven_rad < math.radians(0.2 * _TIPPED_DEG)]
    tipped_deg = math.degrees(math.acos((downs @ experiment.down).min(initial=1.0)))
    if tipped_deg < _TIPPED_DEG:
        return None
    return (
        f"the rig is out of balance: it tipped by {tipped_deg:.0f}° with nothing driving roll or "
        "pitch; log a free swing (the `swing` scenario), and trim it with `simsat balance`"
    )


def _record(
    vehicle: Vehicle, records: Iterable[TickRecord], from_s: float, to_s: float
) -> tuple[Recording | None, Bias | None]:
    """The run, and the gyro's bias as it was measured before it."""
    recording, bias, running = None, None, False
    for record, still in _with_still_bias(vehicle, records):
        telemetry = record.output.telemetry
        if telemetry.time_s > to_s:
            break
        answered = zip(record.requests, record.output.answers, strict=True)
        if any(isinstance(asked.command, Play) and answer.accepted for asked, answer in answered):
            recording = None
        if recording is None and telemetry.time_s >= from_s and is_driven(record):
            recording, bias, running = Recording(vehicle.settings), still, True
        if recording and running:
            recording.add(record)
            elapsed_s = telemetry.time_s - recording.times_s[0]
            # In safe mode people handle the rig.
            running = elapsed_s < (_WATCH_S if telemetry.mode == "safe" else LONGEST_S)
    return recording, bias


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
            rate = gyro_rate_rad_s(record, vehicle.settings)
            if math.isfinite(sum(rate)):
                calibration.add(rate)
            calibrated = any(event.is_a(GyroCalibrated) for event in events)
            if calibration.moved or calibrated or is_driven(record):
                calibration.close_block()
                still, calibration = calibration.bias or still, None
        yield record, still
