"""The estimators and `simsat attitude`, on a simulated gyro that is picked up and waved about.

Each seed draws a gyro's bias (0.3°/s, one sigma), scale error (1%) and misalignment (0.5°), and a
camera's latency (up to 70 ms), which it does not report. The gyro rests for 30 s, and is then moved
for 40 s at about 50°/s RMS about each axis, with a tremor. The motion takes 0.1 to 5 s to build up.
The camera is 2 to 6 times noisier than flight is told, and loses 2% of its readings.

The readings go through the flight core with the settings of `lab-mocap`, and then with those of
`lab` and a calibration that the motion cuts short. Errors are judged against the simulated truth.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from flight.estimators.gyro.conditioning import CalibrationCutShort
from flight.maths.arrays import Array
from ground.attitude.recording.findings import examine
from ground.attitude.recording.samples import Recording
from tools.studies.comparison import Comparison
from tools.validation._handheld import NOISE_DEG_S, RATE_HZ, Handheld, fly, handheld

#: The bounds are five sigma for the first two, and a tenth of the drawn errors for the others.
_FOUND = (
    ("noise", "%", 15.0),
    ("bias", "°/s", 0.005),
    ("scale", "%", 0.1),
    ("misalignment", "°", 0.05),
    ("latency", "ms", 4.0),
)


def comparisons(*, full: bool) -> Iterator[Comparison]:
    recordings = [handheld(seed) for seed in range(30 if full else 1)]
    source = f"a hand-held gyro, {len(recordings)} seeds"
    errors_deg, faults = zip(*map(_with_the_camera, recordings), strict=True)
    yield Comparison.at_most(source, "estimate's error, worst RMS", 0.25, max(errors_deg), "°")
    yield Comparison.at_most(source, "faults", 0, sum(faults), "")
    drift = max(map(_drift_deg_per_min, recordings))
    yield Comparison.at_most(
        source, "drift after a cut-short calibration, worst", 0.3, drift, "°/min"
    )

    misses = np.array([_misses(each) for each in recordings])
    for (name, unit, bound), worst in zip(_FOUND, np.abs(misses).max(axis=(0, 2)), strict=True):
        case = f"simsat attitude: {name}, worst error"
        yield Comparison.at_most(source, case, bound, worst, unit)


def _with_the_camera(held: Handheld) -> tuple[float, int]:
    outputs = list(fly(held, "lab-mocap", {}))
    believed = Rotation.from_quat([output.telemetry.quaternion_xyzw for output in outputs])
    started = int(np.isfinite(held.measured_xyzw[:, 0]).argmax())
    errors_rad = (believed.inv() * Rotation.from_quat(held.true_xyzw)).magnitude()[started:]
    faults = sum(event.severity == "fault" for output in outputs for event in output.events)
    return float(np.degrees(np.sqrt(np.mean(errors_rad**2)))), faults


def _drift_deg_per_min(held: Handheld) -> float:
    for output in fly(held, "lab", {"estimator.kalman.calibration_s": 60}):
        if any(event.is_a(CalibrationCutShort) for event in output.events):
            bias_deg_s = output.telemetry.reports["estimator"].bias_deg_s
            return 60.0 * float(np.linalg.norm(bias_deg_s - held.bias_deg_s))
    return np.inf


def _misses(held: Handheld) -> Array:
    seen = np.isfinite(held.measured_xyzw[:, 0])
    recording = Recording(held.time_s, held.rate_rad_s, held.time_s[seen], held.measured_xyzw[seen])
    found = examine(recording, RATE_HZ).findings
    assert found.alignment
    fit = found.alignment
    return np.array(
        [
            100.0 * (np.array(found.noise_deg_s) / NOISE_DEG_S - 1.0),
            np.array(found.bias_deg_s) - held.bias_deg_s,
            np.array(fit.scale_error_pct, dtype=float) - held.scale_error_pct,
            np.array(fit.misalignment_deg, dtype=float) - held.misalignment_deg,
            1e3 * (np.array([fit.latency_s] * 3, dtype=float) - held.latency_s),
        ]
    )
