"""Fits one rig to one or more swings, between which its trim masses may have been moved.

Rates give only torque over inertia, so the fit works in terms of the nominal inertia. A known move
changes the torque by a known amount. How large it then looks, the response, is the nominal inertia
over the true one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from flight.maths.arrays import Array
from flight.maths.vectors import Vec3, vec3
from flight.vehicle import Vehicle
from ground.balance.first_guess import Guess, first_guess
from ground.balance.swing import Swing
from ground.identify import model
from ground.identify.fit import rig_prior
from ground.identify.solver import Prior, Run, Solution, solve

#: The unknowns are the model's parameters at the last swing, the response, and each swing's own.
RESPONSE = model.PARAMETERS
#: About roll and pitch, and then the sag.
GRAVITY_N_M = np.r_[model.IMBALANCE_N_M, model.SAG_N_M]
_OF_EACH_SWING = np.r_[model.BIAS_RAD_S, model.START_RATE_RAD_S, model.START_TILT_RAD]
_PER_SWING = len(_OF_EACH_SWING) + len(GRAVITY_N_M)

# What is not measured beforehand, one sigma each. These are fitted too, and so widen the sigmas.
GYRO_SCALE_SIGMA = 0.01
GYRO_MISALIGNMENT_SIGMA_RAD = math.radians(0.5)
_PRODUCT_SIGMA = 0.05
_MOMENT_SIGMA, _ROLL_SIGMA = 0.3, 0.1
_RESPONSE_SIGMA = 30.0
#: The bias walks on after it is measured, by about as much again as the measurement's own error.
_BIAS_WIDENING = 2.0
_LONGEST_STEP_S, _DRIVEN_STEP_S, _STEP_RAD, _FEWEST_STEPS = 0.3, 0.1, 0.3, 40


@dataclass(frozen=True)
class Trial:
    """A swing, and how the trim masses then differed from the last swing's."""

    swing: Swing
    #: True imbalance about roll and pitch, and sag, less those of the last swing.
    trim_n_m: Array
    #: How far out that may be, since a mass is placed only so well.
    trim_sigma_n_m: Array


def fit_swings(trials: Sequence[Trial], level_sigma_rad: float, *, measuring: bool) -> Solution:
    """Unless it is `measuring` the inertia, the response is held at 1."""
    guesses = [first_guess(trial.swing.free()) for trial in trials]
    fastest_rad_s = max(guess.fastest_rad_s for guess in guesses)
    runs = [
        Run(trial.swing.free(_step_s(trial.swing, fastest_rad_s)), _parameters_of(i, trial))
        for i, trial in enumerate(trials)
    ]
    values, sigmas = _shared_prior(trials, runs, guesses, measuring)
    for trial, run in zip(trials, runs, strict=True):
        free = run.experiment
        turned_rad = math.dist(free.down, trial.swing.whole.down)
        tilt_sigma_rad = math.hypot(
            level_sigma_rad, trial.swing.drift_sigma_rad, GYRO_SCALE_SIGMA * turned_rad
        )
        values += [*free.bias_rad_s, *free.body_rates_rad_s()[0], 0.0, 0.0, 0.0, 0.0, 0.0]
        sigmas += [_BIAS_WIDENING * free.bias_sigma_rad_s] * 3 + [0.1] * 3 + [tilt_sigma_rad] * 2
        sigmas += list(trial.trim_sigma_n_m)
    least = np.full(len(values), -np.inf)
    least[: model.PARAMETERS] = model.least_parameters()
    prior = Prior(np.array(values), np.array(sigmas), least)
    return solve(runs, prior, min(guess.horizon_s for guess in guesses))


def fitted_bias_rad_s(fit: Solution, index: int) -> Vec3:
    """The gyro's bias in one of the swings."""
    return vec3(fit.values[RESPONSE + 1 + index * _PER_SWING :][:3])


def _parameters_of(index: int, trial: Trial) -> Callable[[Array], Array]:
    return partial(_parameters, RESPONSE + 1 + index * _PER_SWING, trial.trim_n_m)


def _parameters(start: int, trim_n_m: Array, unknowns: Array) -> Array:
    sets = unknowns[:, : model.PARAMETERS].copy()
    own, misplaced = np.split(unknowns[:, start : start + _PER_SWING], [len(_OF_EACH_SWING)], 1)
    sets[:, _OF_EACH_SWING] = own
    sets[:, GRAVITY_N_M] += unknowns[:, RESPONSE, None] * (trim_n_m + misplaced)
    return sets


def _shared_prior(
    trials: Sequence[Trial], runs: Sequence[Run], guesses: Sequence[Guess], measuring: bool
) -> tuple[list[float], list[float]]:
    """Of the model's parameters and the response. It is centred on the strongest swing's guess."""
    priors = [rig_prior(run.experiment, "body") for run in runs]
    values, sigmas = model.nominal_parameters(), np.max([each.sigmas for each in priors], axis=0)
    sigmas[_OF_EACH_SWING] = 0.0
    sigmas[model.BODY_SCALES] = _MOMENT_SIGMA if measuring else _ROLL_SIGMA, 0.0, _MOMENT_SIGMA
    sigmas[model.WHEEL_SCALE] = _MOMENT_SIGMA * any(run.experiment.driven for run in runs)
    sigmas[model.PRODUCTS] = _PRODUCT_SIGMA
    errors = np.where(np.eye(3), GYRO_SCALE_SIGMA, GYRO_MISALIGNMENT_SIGMA_RAD)
    sigmas[model.GYRO_ERRORS] = errors.ravel()

    response = _guess_response(trials, guesses) if measuring else 1.0
    trial, guess = max(zip(trials, guesses, strict=True), key=lambda pair: pair[1].strength)
    values[GRAVITY_N_M] = np.append(guess.imbalance_n_m, guess.sag_n_m) - response * trial.trim_n_m
    values[model.FLEX_N_M] = guess.flex_n_m
    inertia = Vehicle(trial.swing.whole.settings).inertia_kg_m2[1][1]
    # The last term is a stiffness too slight to show within the swing.
    size_n_m = math.hypot(*guess.imbalance_n_m, guess.sag_n_m, guess.flex_n_m)
    size_n_m += inertia / trial.swing.free().duration_s ** 2
    sigmas[model.IMBALANCE_N_M] = size_n_m
    # Stillness says nothing of the stiffness, and the fit would only find one in the noise.
    moved = any(each.swing.moved for each in trials)
    sigmas[model.SAG_N_M] = sigmas[model.FLEX_N_M] = size_n_m * moved
    sigmas[model.DRAG_N_M_S] *= moved
    return [*values, response], [*sigmas, _RESPONSE_SIGMA * measuring]


def _guess_response(trials: Sequence[Trial], guesses: Sequence[Guess]) -> float:
    """From the sideways moves if there were any, since a faint swing shows no sag."""
    moves = np.array([trial.trim_n_m for trial in trials])
    seen = np.array([[*guess.imbalance_n_m, guess.sag_n_m] for guess in guesses])
    moves, seen = moves - moves.mean(axis=0), seen - seen.mean(axis=0)
    if np.abs(moves[:, :2]).max() > 0.01 * np.abs(moves[:, 2]).max():
        moves[:, 2] = 0.0
    return float((moves * seen).sum() / (moves * moves).sum())


def _step_s(swing: Swing, fastest_rad_s: float) -> float:
    free = swing.free()
    longest_s = _DRIVEN_STEP_S if free.driven else _LONGEST_STEP_S
    return min(longest_s, _STEP_RAD / max(fastest_rad_s, 1e-9), free.duration_s / _FEWEST_STEPS)
