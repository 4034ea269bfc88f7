"""Feeds the filter from a sensor that gives the whole attitude."""

import math

import numpy as np

from config.attitude_sensor import AttitudeSensor
from flight.algorithms import Emit
from flight.estimators.kalman.aid import Aid
from flight.estimators.kalman.mekf import OF_ATTITUDE, Mekf
from flight.maths.rotations import IDENTITY, Quat, conjugate, multiply, normalize, rotation_between
from flight.maths.vectors import norm
from flight.protocol.declaration import Event
from flight.signals import Observation

# Both must pass before the sensor counts as silent, or the filter as lost.
_PATIENCE_S = 2.0
_PATIENCE_READINGS = 5
_UNIT_TOLERANCE = 0.01


class AttitudeSensorSilent(Event, frozen=True):
    """The attitude sensor has stopped giving readings. The filter coasts on the gyro."""

    event_name = "attitude_sensor_silent"
    severity = "warning"
    text = "no attitude reading for {silent_s:.3g} s: flying on the gyro; check the sensor's view"
    silent_s: float


class AttitudeSensorBack(Event, frozen=True):
    """The attitude sensor gives readings again."""

    event_name = "attitude_sensor_back"
    text = "the attitude sensor reads again"


class AttitudeSensorAid(Aid):
    """The residual is the turn from the estimate to the reading, so  H = [I 0].

    The first reading starts the filter. If readings go on failing the gate, it starts again from
    the latest, and brings safe mode rather than let the law chase the jump.
    """

    def __init__(
        self, sensor: AttitudeSensor, gate_sigmas: float, period_s: float, emit: Emit
    ) -> None:
        self._noise = math.radians(sensor.noise_deg) ** 2 * np.eye(3)
        self._gate_sigmas = gate_sigmas
        self._emit = emit
        self._patience_s = max(_PATIENCE_S, _PATIENCE_READINGS * max(period_s, 1 / sensor.rate_hz))
        #: Turns the sensor's reference into the operator's.
        self._datum = IDENTITY
        self._started = self._confirmed = self._silent = False
        self._read_at_s = self._refused_since_s = 0.0
        self._refusals = 0

    def correct(self, mekf: Mekf, seen: Observation) -> None:
        self.problem = None
        reading = seen.frame.attitude
        if not (reading and abs(math.hypot(*reading.quaternion_xyzw) - 1.0) < _UNIT_TOLERANCE):
            self._note_silence(seen.time_s - self._read_at_s)
            return
        if self._silent:
            self._emit(AttitudeSensorBack())
        self._read_at_s, self._silent = seen.time_s, False

        measured = normalize(multiply(self._datum, reading.quaternion_xyzw))
        residual = rotation_between(mekf.attitude, measured)
        if self._started and mekf.update(residual, OF_ATTITUDE, self._noise, self._gate_sigmas):
            self._confirmed, self._refusals = True, 0
        elif not self._confirmed:  # the first reading may itself have been wild
            mekf.restart(measured, self._noise)
            self._started = True
        elif self._is_lost(seen.time_s):
            mekf.restart(measured, self._noise)
            mekf.inflate_bias_covariance()
            self._refusals = 0
            self.problem = (
                f"the attitude sensor and the gyro were {math.degrees(norm(residual)):.3g}° apart, "
                "and the filter restarted from the sensor; check both"
            )

    def rebase(self, old: Quat, new: Quat) -> None:
        self._datum = normalize(multiply(multiply(new, conjugate(old)), self._datum))

    def _is_lost(self, time_s: float) -> bool:
        if not self._refusals:
            self._refused_since_s = time_s
        self._refusals += 1
        long_enough = time_s - self._refused_since_s >= self._patience_s
        return long_enough and self._refusals >= _PATIENCE_READINGS

    def _note_silence(self, silent_s: float) -> None:
        if silent_s >= self._patience_s and not self._silent:
            self._silent = True
            self._emit(AttitudeSensorSilent(silent_s))
