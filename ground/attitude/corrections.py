"""Takes out the gyro's scale error and misalignment, and the attitude sensor's latency.

The batch does not solve for these. It takes the settings' values, and replaces each one that the
run itself shows to be wrong.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flight.estimators.gyro.response import Response
from flight.maths.arrays import Array
from flight.maths.vectors import ZERO
from ground.attitude.arc import Arc
from ground.attitude.recording.motion import fit_motion
from ground.attitude.recording.samples import Recording

_SIGNIFICANT_SIGMAS = 4.0


def corrected(arc: Arc) -> Arc:
    """As a perfect gyro with the same bias and noise, and a prompt sensor, would have seen it."""
    settings, measured = arc.settings, arc.measured
    flown = settings.estimator.get(settings.estimator.get("name", ""), {})
    response = Response(*(flown.get(key, ZERO) for key in Response._fields)).matrix()
    bias_rad_s = np.radians(flown.get("bias_deg_s", ZERO))
    assert settings.gyro, "an arc has a gyro"
    sound = np.abs(arc.gyro_rad_s).max(axis=1) < math.radians(settings.gyro.range_deg_s)
    arc = replace(arc, gyro_rad_s=np.where(sound[:, None], arc.gyro_rad_s, math.nan))
    read = measured.is_whole
    if not (settings.attitude_sensor and read.any() and sound.sum() > 1):
        return replace(arc, gyro_rad_s=_body_rates(arc, response, bias_rad_s) + bias_rad_s)

    arrived_s, attitudes = arc.time_s[measured.tick[read]], measured.attitude_xyzw.copy()
    taken_s = arrived_s - measured.age_s[read] - settings.attitude_sensor.latency_s
    order = np.unique(taken_s, return_index=True)[1]
    recording = Recording(
        arc.time_s[sound], arc.gyro_rad_s[sound], taken_s[order], attitudes[read][order]
    )
    density = math.radians(settings.gyro.noise_deg_s) * math.sqrt(settings.loop.period_s)
    # A spacecraft's steady orbit rate would confuse the scale with the bias.
    if not settings.optics and (motion := fit_motion(recording, _rough_bias(arc, sound), density)):
        wrong = np.abs(motion.response - response) > _SIGNIFICANT_SIGMAS * motion.response_sigma
        response, bias_rad_s = np.where(wrong, motion.response, response), motion.bias_rad_s
        if abs(motion.latency_s) > _SIGNIFICANT_SIGMAS * motion.latency_sigma_s:
            taken_s = taken_s - motion.latency_s
    rates = _body_rates(arc, response, bias_rad_s)
    since = Rotation.from_rotvec(_swept(arc.time_s, rates, taken_s, arrived_s))
    attitudes[read] = (Rotation.from_quat(attitudes[read]) * since).as_quat()
    return replace(
        arc, gyro_rad_s=rates + bias_rad_s, measured=replace(measured, attitude_xyzw=attitudes)
    )


def _rough_bias(arc: Arc, sound: NDArray[np.bool_]) -> Array:
    """The usual excess of the gyro over the rate of the on-board attitude."""
    onboard = Rotation.from_quat(arc.onboard_xyzw)
    rates = (onboard[:-1].inv() * onboard[1:]).as_rotvec() / np.diff(arc.time_s)[:, None]
    return np.asarray(np.median((arc.gyro_rad_s[1:] - rates)[sound[1:]], axis=0))


def _body_rates(arc: Arc, response: Array, bias_rad_s: Array) -> Array:
    return np.asarray((arc.gyro_rad_s - bias_rad_s) @ np.linalg.inv(response).T)


def _swept(time_s: Array, rates_rad_s: Array, from_s: Array, to_s: Array) -> Array:
    totals = (np.nan_to_num(rates_rad_s) * np.diff(time_s, prepend=time_s[0])[:, None]).cumsum(0)
    spans_s = np.column_stack([from_s, to_s])
    return np.hstack([np.diff(np.interp(spans_s, time_s, each)) for each in totals.T])
