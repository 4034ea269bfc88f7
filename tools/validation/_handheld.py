"""A gyro that lies still, is picked up and waved about under cameras, and is put down again."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from flight.core import FlightCore, TickOutput
from flight.maths.arrays import Array
from flight.maths.rotations import from_euler, turn
from hal.frames import AttitudeReading, GyroReading, SensorFrame, WheelReading
from tools.scenario import load_scenario

RATE_HZ = 20.0
NOISE_DEG_S = 0.026
#: The truth is integrated this many times finer than it is sampled, so that it cones.
_SUBSTEPS = 5
#: The sweep of the arm and the tremor of the hand: each one's top frequency and RMS rate.
_MOTIONS = (0.5, 50.0), (5.0, 8.0)
_SENSOR_NOISE_DEG = 0.02
#: Markers jitter, and hide one another, when they move.
_MOVING_NOISE_DEG = 0.05


@dataclass(frozen=True)
class Handheld:
    time_s: Array
    rate_rad_s: Array
    measured_xyzw: Array
    true_xyzw: Array
    bias_deg_s: Array
    scale_error_pct: Array
    misalignment_deg: Array
    latency_s: float


def handheld(seed: int, rest_s: float = 30.0, moving_s: float = 40.0) -> Handheld:
    """The errors are drawn from the seed, and so is how gently the motion begins."""
    random, fine_hz = np.random.default_rng(seed), RATE_HZ * _SUBSTEPS
    start_s = rest_s + random.uniform()
    fine_s = np.arange(1, _SUBSTEPS * round((rest_s + moving_s + 10.0) * RATE_HZ) + 1) / fine_hz
    margin_s = np.minimum(fine_s - start_s, start_s + moving_s - fine_s)
    envelope = np.clip(margin_s / 10.0 ** random.uniform(-1.0, 0.7), 0.0, 1.0)[:, None] ** 2
    rates = np.zeros((len(fine_s), 3))
    for top_hz, rms_deg_s in _MOTIONS:
        low_pass = butter(3, top_hz, fs=fine_hz, output="sos")
        smooth = sosfilt(low_pass, random.normal(size=rates.shape), axis=0)
        rates += math.radians(rms_deg_s) * envelope * smooth / smooth.std()
    path = list(accumulate((rates / fine_hz).tolist(), turn, initial=from_euler(2.0, 0.3, -0.5)))
    true = Rotation.from_quat(path[1:])

    bias, scale, misalignment = random.normal(0.0, [[0.3], [1.0], [0.5]], (3, 3))
    in_gyro = Rotation.from_rotvec(misalignment, degrees=True).inv().apply(rates)
    means = in_gyro.reshape(-1, _SUBSTEPS, 3).mean(axis=1) * (1.0 + scale / 100.0)
    readings = means + np.radians(random.normal(bias, NOISE_DEG_S, means.shape))
    ticks, late = np.arange(_SUBSTEPS - 1, len(fine_s), _SUBSTEPS), int(random.integers(0, 8))
    noise_deg = np.maximum(_SENSOR_NOISE_DEG, _MOVING_NOISE_DEG * envelope[ticks])
    jitter = Rotation.from_rotvec(noise_deg * random.standard_t(5, means.shape), degrees=True)
    measured = (true[np.maximum(0, ticks - late)] * jitter).as_quat()
    measured[random.uniform(size=len(ticks)) < 0.02] = math.nan
    return Handheld(
        fine_s[ticks],
        readings,
        measured,
        true[ticks].as_quat(),
        bias,
        scale,
        misalignment,
        late / fine_hz,
    )


def fly(held: Handheld, scenario: str, overrides: Mapping[str, object]) -> Iterator[TickOutput]:
    """Through the core, in safe mode, with no limits on the rate or the pitch."""
    unlimited = {"without": ["limits"], "gyro.range_deg_s": 2000}
    settings = load_scenario(scenario, {**unlimited, **overrides}).settings
    core, wheels = FlightCore(settings), (WheelReading(0.0),) * 3
    rows = zip(held.rate_rad_s.tolist(), held.measured_xyzw.tolist(), strict=True)
    for tick, (rate, seen) in enumerate(rows):
        attitude = AttitudeReading(tuple(seen)) if math.isfinite(seen[0]) else None
        yield core.step(SensorFrame(tick, GyroReading(tuple(rate)), wheels, attitude=attitude))
