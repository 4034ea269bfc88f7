"""Weighted least squares for the orbit, with the sensors' misalignments solved for beside it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from config.orbit import Orbit
from flight.astro.ephemeris import Ephemeris
from flight.maths.arrays import Array
from flight.maths.vectors import norm
from ground.navigation.measurements import Batch
from ground.navigation.model import ALIGNMENT, ORBIT, POSITION, VELOCITY, MeasurementModel

#: With a sigma above this share of the orbit's radius or speed, the data have not fixed it: they
#: do no better than a rough guess, and a linear covariance begins to mislead.
_UNFIXED_SHARE = 0.005
_REJECTION_SIGMAS = 5.0
_SIGMAS_PER_MEDIAN = 1.4826
_MAX_PASSES = 10
_MAX_STEPS = 50
_SPAN_GROWTH = 4.0
_SINGULAR = 1e-8

Mask = NDArray[np.bool_]


class UnobservableError(Exception):
    """The data cannot fix the orbit. The message says why, and what would."""


@dataclass(frozen=True)
class OrbitFit:
    model: MeasurementModel
    state: Array
    covariance: Array
    #: Which of the measurements were not rejected.
    used: Mask
    converged: bool


def fit_orbit(guess: Orbit, batches: Sequence[Batch]) -> OrbitFit:
    """Raises `UnobservableError` unless the measurements fix all six elements."""
    if not batches:
        raise UnobservableError(
            "there are no measurements; it needs a star in the same tick as the Earth or the Sun, "
            "or an [orbit.station.doppler] with the satellite in sight"
        )
    model = MeasurementModel(Ephemeris(guess), batches)
    state, used = np.zeros(model.states), np.ones(len(model.time_s), dtype=bool)
    state = _first_orbits(model, state)
    for _ in range(_MAX_PASSES):
        state, converged = _solve(model, state, used)
        fitted, used = used, _plausible(model, state)
        if np.array_equal(fitted, used):
            break
    return OrbitFit(model, state, _covariance(model, state, fitted), fitted, converged)


def _first_orbits(model: MeasurementModel, state: Array) -> Array:
    """Fit ever longer spans, since over a long one the guess may slip by whole turns."""
    span_s = model.guess.period_s
    while (span_s := _SPAN_GROWTH * span_s) < np.ptp(model.time_s):
        early = model.time_s <= model.time_s[0] + span_s
        with suppress(UnobservableError):
            state, _ = _solve(model, state, early)
    return state


def _solve(model: MeasurementModel, start: Array, used: Mask) -> tuple[Array, bool]:
    _covariance(model, start, used)  # a search along a direction that nothing fixes would not end
    found = least_squares(
        lambda state: np.r_[(model.whitening @ model.residuals(state))[used], state[ALIGNMENT]],
        start,
        lambda state: _design(model, state, used),
        method="lm",
        x_scale="jac",
        max_nfev=_MAX_STEPS,
    )
    return found.x, found.success


def _design(model: MeasurementModel, state: Array, used: Mask) -> Array:
    """The whitened Jacobian, and below it the rows that hold each misalignment to its sigma."""
    whitened = (model.whitening @ model.jacobian(state))[used]
    return np.vstack([whitened, np.eye(model.states)[ALIGNMENT]])


def _plausible(model: MeasurementModel, state: Array) -> Mask:
    """One false sighting spoils each angle that is taken from it, so a batch goes out whole."""
    sizes = np.abs(model.whitening @ model.residuals(state))
    limit = np.empty_like(sizes)
    for kind in np.unique(model.kinds):
        spread = _SIGMAS_PER_MEDIAN * np.median(sizes[model.kinds == kind])
        limit[model.kinds == kind] = _REJECTION_SIGMAS * max(1.0, spread)
    return ~np.isin(model.batch, model.batch[sizes > limit])


def _covariance(model: MeasurementModel, state: Array, used: Mask) -> Array:
    position_m, velocity_m_s, _ = model.guess.motion(0.0)
    sizes = np.ones(model.states)
    sizes[POSITION], sizes[VELOCITY] = norm(position_m), norm(velocity_m_s)
    design = _design(model, state, used) * sizes
    remedy = "take a longer run, or add angles between stars and the Earth's centre"
    if used.sum() < ORBIT.stop or not np.isfinite(design).all():
        raise UnobservableError(f"{used.sum()} measurements do not give six elements; {remedy}")
    _, strengths, directions = np.linalg.svd(design, full_matrices=False)
    if strengths[-1] < _SINGULAR:
        raise UnobservableError(f"some change of the orbit changes no measurement; {remedy}")
    covariance = (directions.T / strengths**2) @ directions
    shares = [np.sqrt(covariance.diagonal()[part].sum()) for part in (POSITION, VELOCITY)]
    if max(shares) > _UNFIXED_SHARE:
        raise UnobservableError(
            f"its sigmas would be {shares[0] * norm(position_m) / 1e3:.3g} km and "
            f"{shares[1] * norm(velocity_m_s):.3g} m/s; {remedy}"
        )
    return np.asarray(covariance * np.outer(sizes, sizes))
