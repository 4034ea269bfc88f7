"""The `lab` slew, seed after seed: on the gyro, with an attitude sensor, and as the thesis flew."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flight.loop import TickRecord
from flight.maths.arrays import Array
from flight.maths.rotations import pointing_error, rotation_between
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison
from tools.validation._spikes import count_spikes

_YAW_ERROR_DEG = 0.25
_SENSOR_RMS_DEG = 0.01
_HOLDING_FROM_S = 80.0
# With the sensor, attitude errors this far apart are independent.
_SAMPLE_PERIOD_S = 5.0
# The thesis had no limits either. Its drifting pitch would trip ours.
_THESIS = {"law.name": "pd", "estimator.name": "strapdown", "without": ["limits"]}


@dataclass(frozen=True)
class _Flight:
    """What is kept of one run. Angles are in degrees."""

    final_error: float
    believed_error: float
    thrust_time_s: float
    alarms: int
    spikes: int
    spike_firings: int
    #: While holding, and about yaw: from the target to the truth.
    pointing_mean_square: float
    #: While holding, and about all three axes together: from the estimate to the truth.
    knowledge_mean_square: float
    #: The filter's errors over its sigmas: by sample, then attitude or bias, then axis.
    scaled_errors: Array


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _on_the_gyro(_fly_seeds("lab", {}, 100 if full else 6))
    yield from _with_the_sensor(_fly_seeds("lab-mocap", {}, 100 if full else 2))
    yield from _as_the_thesis(_fly_seeds("lab", _THESIS, 100 if full else 2))


def _on_the_gyro(flights: Sequence[_Flight]) -> Iterator[Comparison]:
    source = f"lab, {len(flights)} seeds"
    yield Comparison.at_least(source, f"yaw within {_YAW_ERROR_DEG}°", 95, _on_target(flights), "%")
    yield Comparison.at_most(
        source, "spikes that fired", 0, sum(f.spike_firings for f in flights), ""
    )
    yield Comparison.at_most(source, "warnings and faults", 0, sum(f.alarms for f in flights), "")
    last = np.array([flight.scaled_errors[-1] for flight in flights])
    yield _agreement(source, "attitude", last[:, 0])
    yield _agreement(source, "bias", last[:, 1])
    yield from _shown(source, flights)


def _with_the_sensor(flights: Sequence[_Flight]) -> Iterator[Comparison]:
    source = f"lab-mocap, {len(flights)} seeds"
    pointing = math.sqrt(max(flight.pointing_mean_square for flight in flights))
    knowledge = math.sqrt(max(flight.knowledge_mean_square for flight in flights))
    yield Comparison.at_most(source, "true yaw error, worst RMS", _SENSOR_RMS_DEG, pointing, "°")
    yield Comparison.at_most(source, "estimate's error, worst RMS", _SENSOR_RMS_DEG, knowledge, "°")
    yield Comparison.at_most(
        source, "spikes that fired", 0, sum(f.spike_firings for f in flights), ""
    )
    yield Comparison.at_most(source, "warnings and faults", 0, sum(f.alarms for f in flights), "")
    errors = np.array([flight.scaled_errors for flight in flights])
    yield _agreement(source, "attitude", errors[:, :, 0])
    yield _agreement(source, "bias", errors[:, -1, 1])


def _as_the_thesis(flights: Sequence[_Flight]) -> Iterator[Comparison]:
    source = f"lab, unfiltered pd, {len(flights)} seeds"
    believed = float(np.median([flight.believed_error for flight in flights]))
    yield Comparison.shown(source, f"yaw within {_YAW_ERROR_DEG}°", None, _on_target(flights), "%")
    yield Comparison.shown(source, "yaw error by its own gyro, median", 1.0, believed, "°")
    yield Comparison.shown(
        source, "spikes that fired", None, sum(f.spike_firings for f in flights), ""
    )
    yield from _shown(source, flights)


def _shown(source: str, flights: Sequence[_Flight]) -> Iterator[Comparison]:
    median, high = np.percentile([flight.final_error for flight in flights], (50, 95))
    thrust_s = float(np.mean([flight.thrust_time_s for flight in flights]))
    yield Comparison.shown(source, "spikes", None, sum(flight.spikes for flight in flights), "")
    yield Comparison.shown(source, "true yaw error, median", None, median, "°")
    yield Comparison.shown(source, "true yaw error, 95th percentile", None, high, "°")
    yield Comparison.shown(source, "thrust time, mean", None, thrust_s, "s")


def _on_target(flights: Sequence[_Flight]) -> float:
    return 100.0 * sum(flight.final_error < _YAW_ERROR_DEG for flight in flights) / len(flights)


def _agreement(source: str, state: str, scaled_errors: Array) -> Comparison:
    """The RMS of n independent unit normals is 1, with a sigma of 1/√(2n). Three are allowed."""
    rms, tolerance = math.sqrt(np.mean(scaled_errors**2)), 3.0 / math.sqrt(2 * scaled_errors.size)
    return Comparison.within(source, f"{state} error over its sigma, RMS", 1.0, rms, tolerance, "")


def _fly_seeds(scenario: str, overrides: Mapping[str, object], seeds: int) -> list[_Flight]:
    return [_fly(scenario, {**overrides, "run.seed": seed}) for seed in range(seeds)]


def _fly(scenario: str, overrides: Mapping[str, object]) -> _Flight:
    settings, records = load_scenario(scenario, overrides).settings, list[TickRecord]()
    score = simulate(settings, [records.append])
    holding = records[round(_HOLDING_FROM_S * settings.loop.rate_hz) :]
    pointing, knowledge = np.mean(np.degrees(list(map(_errors_rad, holding))) ** 2, axis=0)
    believed = records[-1].output.telemetry.error_deg
    sampled = holding[:: round(_SAMPLE_PERIOD_S * settings.loop.rate_hz)]
    filtered = settings.estimator["name"] == "kalman"
    return _Flight(
        math.inf if score.final_error_deg is None else score.final_error_deg,
        math.inf if believed is None else believed,
        score.thrust_time_s,
        sum(event.severity != "info" for record in records for event in record.output.events),
        *count_spikes(settings, records),
        pointing,
        knowledge,
        np.array([_scaled_errors(record) for record in sampled if filtered]),
    )


def _errors_rad(record: TickRecord) -> tuple[float, float]:
    assert record.truth
    true, telemetry = record.truth.quaternion_xyzw, record.output.telemetry
    target = telemetry.target_xyzw
    pointing = pointing_error(true, target, (0.0, 0.0, 1.0))[2] if target else math.inf
    return pointing, math.hypot(*rotation_between(telemetry.quaternion_xyzw, true))


def _scaled_errors(record: TickRecord) -> Array:
    truth, telemetry = record.truth, record.output.telemetry
    assert truth
    assert truth.gyro_bias_rad_s
    report = telemetry.reports["estimator"]
    attitude = np.degrees(rotation_between(telemetry.quaternion_xyzw, truth.quaternion_xyzw))
    bias = np.degrees(truth.gyro_bias_rad_s) - report.bias_deg_s
    return np.array([attitude / report.attitude_sigma_deg, bias / report.bias_sigma_deg_s])
