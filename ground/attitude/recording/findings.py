"""What a recording shows of its gyro: as figures, and as settings for flight."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from config.schema import Vec3
from flight.estimators.gyro.response import response_of
from flight.estimators.gyro.settings import MOST_ERROR
from flight.maths.arrays import Array
from flight.maths.vectors import largest, vec3
from ground.attitude.recording.motion import Motion, fit_motion
from ground.attitude.recording.rest import Rest, fit_rest
from ground.attitude.recording.samples import Recording

#: Known less well than this, a figure adds little to the filter's own default allowance.
_USEFUL_SIGMA = 0.003
_USEFUL_LATENCY_SIGMA_S = 0.025
#: The two sensors disagree if their turns differ by this share of the turns, after the fit.
_POOR_FIT = 0.1
_ADVICE = "check the columns' order, signs and units, and that the attitude is body to reference"

Known = tuple[float | None, float | None, float | None]


class Alignment(Struct, frozen=True):
    """None stands for a figure that the recording has too little motion to give."""

    scale_error_pct: Known
    scale_sigma_pct: Known
    misalignment_deg: Known
    skew_deg: Known
    misalignment_sigma_deg: Known
    latency_s: float | None
    latency_sigma_s: float | None
    sensor_noise_deg: float
    #: The median disagreement in the turn over a window, as recorded and after the fit.
    miss_before_deg: float
    miss_after_deg: float


class Findings(Struct, frozen=True):
    """Vectors are about the gyro's x, y and z axes."""

    samples: int
    duration_s: float
    sample_rate_hz: float
    gaps: int
    still_s: float
    spikes: int
    #: On one sample of the recording, and then as a density.
    noise_deg_s: Vec3
    noise_deg_per_sqrt_s: Vec3
    bias_deg_s: Vec3
    bias_sigma_deg_s: Vec3
    #: None if the recording is too short to show one. The bound is at 95% confidence.
    bias_walk_deg_s_per_sqrt_s: float | None
    bias_walk_at_most_deg_s_per_sqrt_s: float
    #: None without an attitude, or if it and the gyro disagree.
    alignment: Alignment | None
    #: TOML, to merge into a rig's file.
    settings: str
    problems: list[str]


class Examination(NamedTuple):
    rest: Rest
    motion: Motion | None
    findings: Findings


def examine(recording: Recording, loop_rate_hz: float) -> Examination:
    """The settings are for this loop rate. Raises `InputError` if the gyro was never still."""
    rest = fit_rest(recording)
    motion = fit_motion(recording, rest.bias_rad_s, rest.noise_rad_per_sqrt_s.max())
    return Examination(rest, motion, _summarise(recording, rest, motion, loop_rate_hz))


def _summarise(
    recording: Recording, rest: Rest, motion: Motion | None, loop_rate_hz: float
) -> Findings:
    period_s, walk = recording.period_s, rest.bias_walk_rad_s_per_sqrt_s
    density = np.degrees(rest.noise_rad_per_sqrt_s)
    problems = _problems(motion) if motion else []
    if len(recording.attitude_time_s) and not motion:
        problems.append("too few attitudes overlap the gyro's readings; record both for longer")
    sound = None if problems else motion
    return Findings(
        samples=len(recording.time_s),
        duration_s=float(np.ptp(recording.time_s)),
        sample_rate_hz=1.0 / period_s,
        gaps=int(recording.after_gap.sum()),
        still_s=float(rest.still.sum() * period_s),
        spikes=rest.spikes,
        noise_deg_s=vec3(np.degrees(rest.noise_rad_s)),
        noise_deg_per_sqrt_s=vec3(density),
        bias_deg_s=vec3(np.degrees(rest.bias_rad_s)),
        bias_sigma_deg_s=vec3(np.degrees(rest.bias_sigma_rad_s)),
        bias_walk_deg_s_per_sqrt_s=None if walk is None else math.degrees(walk),
        bias_walk_at_most_deg_s_per_sqrt_s=math.degrees(rest.most_bias_walk_rad_s_per_sqrt_s),
        alignment=_alignment(sound) if sound else None,
        settings=_settings(rest, sound, loop_rate_hz),
        problems=problems,
    )


def _useful_response(motion: Motion) -> Array:
    """The fit where it is useful, and a perfect gyro's elsewhere."""
    return np.where(motion.response_sigma < _USEFUL_SIGMA, motion.response, np.eye(3))


def _problems(motion: Motion) -> list[str]:
    moving = motion.turn_rad > max(0.5 * np.percentile(motion.turn_rad, 95), math.radians(1.0))
    if moving.any() and np.median(motion.miss_rad[moving] / motion.turn_rad[moving]) > _POOR_FIT:
        return [f"no fit makes the gyro and the attitude agree; {_ADVICE}"]
    matrix = _useful_response(motion)
    if np.linalg.det(matrix) > 0.0:
        errors = response_of(matrix)._asdict()
        if all(largest(errors[key]) <= most for key, most in MOST_ERROR.items()):
            return []
    reads = "; ".join(
        f"its {axis} reads " + " ".join(f"{k:+.3f}{of}" for k, of in zip(row, "xyz", strict=True))
        for axis, row in zip("xyz", motion.response, strict=True)
    )
    return [f"the gyro's axes or gains are far from the attitude's ({reads}); {_ADVICE}"]


def _alignment(motion: Motion) -> Alignment:
    sigma, response = motion.response_sigma, response_of(_useful_response(motion))
    scale_sigma = sigma.diagonal()
    # A turn about one axis mixes the other two, and both mixings are needed to tell it from skew.
    pair_sigma = np.array([np.hypot(sigma[j, k], sigma[k, j]) for j, k in ((1, 2), (2, 0), (0, 1))])
    timed = motion.latency_sigma_s < _USEFUL_LATENCY_SIGMA_S
    return Alignment(
        scale_error_pct=_known(response.scale_error_pct, scale_sigma),
        scale_sigma_pct=_known(vec3(100.0 * scale_sigma), scale_sigma),
        misalignment_deg=_known(response.misalignment_deg, pair_sigma),
        skew_deg=_known(response.skew_deg, pair_sigma),
        misalignment_sigma_deg=_known(vec3(np.degrees(0.5 * pair_sigma)), pair_sigma),
        latency_s=motion.latency_s if timed else None,
        latency_sigma_s=motion.latency_sigma_s if timed else None,
        sensor_noise_deg=math.degrees(motion.sensor_noise_rad),
        miss_before_deg=math.degrees(np.median(motion.raw_miss_rad)),
        miss_after_deg=math.degrees(np.median(motion.miss_rad)),
    )


def _known(values: Vec3, sigmas: Array) -> Known:
    x, y, z = (v if s < _USEFUL_SIGMA else None for v, s in zip(values, sigmas, strict=True))
    return x, y, z


def _settings(rest: Rest, motion: Motion | None, loop_rate_hz: float) -> str:
    noise_deg_s = math.degrees(rest.noise_rad_per_sqrt_s.max()) * math.sqrt(loop_rate_hz)
    walk, note = rest.bias_walk_rad_s_per_sqrt_s, ""
    if walk is None:
        walk, note = rest.most_bias_walk_rad_s_per_sqrt_s, " # at most: rest for longer to see it"
    lines = [
        "[gyro]",
        f"noise_deg_s = {noise_deg_s:.3g} # at loop.rate_hz = {loop_rate_hz:g}",
        "",
        "[estimator]",
        'name = "kalman"',
        "",
        "[estimator.kalman]",
        f"bias_deg_s = {_array(np.degrees(rest.bias_rad_s), 5)}",
        f"bias_walk_deg_s_per_sqrt_s = {math.degrees(walk):.2g}{note}",
    ]
    if motion and (motion.response_sigma < _USEFUL_SIGMA).any():
        response = response_of(_useful_response(motion))
        lines += [f"{key} = {_array(each, 3)}" for key, each in response._asdict().items()]
        on_diagonal = np.eye(3, dtype=bool)
        if (worst := motion.response_sigma[on_diagonal].max()) < _USEFUL_SIGMA:
            lines.append(f"scale_sigma_pct = {100.0 * worst:.2g}")
        if (worst := motion.response_sigma[~on_diagonal].max()) < _USEFUL_SIGMA:
            lines.append(f"misalignment_sigma_deg = {math.degrees(worst):.2g}")
    return "\n".join(lines) + "\n"


def _array(values: Iterable[float], digits: int) -> str:
    return f"[{', '.join(f'{each:.{digits}f}' for each in values)}]"
