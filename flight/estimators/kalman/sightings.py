"""Feeds the filter from the optical sensors."""

import math
from collections.abc import Callable

import numpy as np

from config.settings import Settings
from flight.algorithms import Emit, RefusedError
from flight.astro.almanac import Almanac, Direction
from flight.estimators.kalman.aid import Aid
from flight.estimators.kalman.mekf import OF_ATTITUDE, Mekf
from flight.estimators.kalman.two_directions import Fix, TwoDirections
from flight.maths.directions import across, turn_between
from flight.maths.rotations import Quat, conjugate, multiply, rotation_between, to_matrix, unrotate
from flight.maths.vectors import Vec3, norm
from flight.protocol.declaration import Event
from flight.signals import Observation

#: Refusals in a row after which a sensor and the filter are in dispute.
_PATIENCE = 5
#: A start's two sightings are then taken in as measurements, so the start must weigh nothing.
_START_DOUBT = 30.0


class AttitudeFound(Event, frozen=True):
    """The filter has started from two directions."""

    event_name = "attitude_found"
    text = "attitude found from {first} and {second}, {jump_deg:.3g}° from what was believed"
    first: str
    second: str
    jump_deg: float


class SightingsRefused(Event, frozen=True):
    """One sensor's sightings keep failing the gate. The filter looks for a fresh start."""

    event_name = "sightings_refused"
    severity = "warning"
    text = "the filter refused {count} sightings in a row from {sensor}; check it and its mounting"
    sensor: str
    count: int


class SightingsAid(Aid):
    """The residual is the turn from the direction seen to the one expected, taken across it.

    The sensors' misalignments are considered: they widen the gate and the stated uncertainty, and
    are not estimated. Between sightings, and before its start, the filter coasts on the gyro.
    """

    def __init__(
        self,
        settings: Settings,
        mekf: Mekf,
        rate_rad_s: Callable[[], Vec3],
        gate_sigmas: float,
        emit: Emit,
        *,
        started: bool,
        almanac: Almanac | None = None,
    ) -> None:
        self._rate_rad_s = rate_rad_s
        self._almanac = almanac or Almanac(settings)
        self._gate_sigmas = gate_sigmas
        self._emit = emit
        names = list(self._almanac.sensors)
        self._columns = {name: slice(3 * i, 3 * i + 3) for i, name in enumerate(names)}
        mekf.consider(3 * len(names))
        self._refusals = dict.fromkeys(names, 0)
        self._search = None if started else TwoDirections(gate_sigmas)
        self._attitude = mekf.attitude
        self.started = started
        self.refused = 0

    def correct(self, mekf: Mekf, seen: Observation) -> None:
        self.problem = None
        if self._search:
            self._search.carry(multiply(conjugate(self._attitude), mekf.attitude))
        sightings = seen.frame.sightings
        for direction in self._almanac.directions(sightings, seen.time_s, self._rate_rad_s()):
            accepted = self.started and self._take(mekf, direction)
            fix = self._search and self._search.add(direction, seen.time_s, mekf.drift_rad)
            if fix and not accepted:
                self._start(mekf, direction, fix)
                self.fixed_at_s = seen.time_s
        self._attitude = mekf.attitude

    def start_over(self) -> None:
        self.started, self._search = False, TwoDirections(self._gate_sigmas)

    def rebase(self, old: Quat, new: Quat) -> None:
        raise RefusedError("the optical sensors tie the attitude to the sky; slew instead")

    def _take(self, mekf: Mekf, seen: Direction) -> bool:
        name = seen.sensor.name
        if self._update(mekf, seen):
            self._refusals[name] = 0
            if max(self._refusals.values()) < _PATIENCE:
                self._search = None
            return True
        self.refused += 1
        self._refusals[name] += 1
        if self._refusals[name] == _PATIENCE:
            self._emit(SightingsRefused(name, _PATIENCE))
            self._search = self._search or TwoDirections(self._gate_sigmas)
            mekf.inflate_bias_covariance()
        return False

    def _update(self, mekf: Mekf, seen: Direction, drift_rad: float = 0.0) -> bool:
        expected, sensor = unrotate(mekf.attitude, seen.in_reference), seen.sensor
        axes = np.array(across(expected))
        by_alignment = np.zeros((2, 3 * len(self._columns)))
        by_alignment[:, self._columns[sensor.name]] = (
            axes @ to_matrix(seen.to_body) * sensor.alignment_rad
        )
        return mekf.update(
            axes @ turn_between(seen.in_body, expected),
            axes @ OF_ATTITUDE,
            (sensor.noise_rad**2 + drift_rad**2) * np.eye(2),
            self._gate_sigmas,
            by_alignment,
        )

    def _start(self, mekf: Mekf, latest: Direction, fix: Fix) -> None:
        jump_deg = math.degrees(norm(rotation_between(mekf.attitude, fix.attitude)))
        mekf.restart(fix.attitude, (_START_DOUBT * fix.sigma_rad) ** 2 * np.eye(3))
        self._update(mekf, latest)
        self._update(mekf, fix.earlier, fix.drift_rad)
        self._emit(AttitudeFound(fix.earlier.sensor.name, latest.sensor.name, jump_deg))
        if self.started:  # safe mode is better than a law that chases the jump
            self.problem = (
                f"the sightings and the gyro were {jump_deg:.3g}° apart, and the filter restarted "
                "from the sightings; check both"
            )
        self.started, self._search = True, None
        self._refusals = dict.fromkeys(self._refusals, 0)
