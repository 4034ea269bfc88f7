"""Output-error least squares: the parameters whose simulated gyro best matches the real one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from config.errors import InputError
from flight.maths.arrays import Array
from flight.vehicle import Vehicle
from ground.identify import model
from ground.identify.experiment import Experiment

#: Rates give only ratios, so one inertia must be taken as known: the body's in yaw, or a wheel's.
Known = Literal["body", "wheel"]

# The rig swings, so a wrong period over a long run is a false minimum. The fit grows toward it.
_FIRST_HORIZON_S = 4.0
_HORIZON_GROWTH = 2.5
_LEAST_NOISE_RAD_S = math.radians(1e-4)
_SPIKE_SIGMAS = 6.0
_BATCH_S = 4.0
_NUDGE = 1e-6
_MOST_TRIALS = 25
_LEAST_SCALE = 0.01


@dataclass(frozen=True)
class Fit:
    experiment: Experiment
    known: Known
    #: Laid out as `ground.identify.model` says.
    values: Array
    covariance: Array
    #: How uncertain each value was before the fit. Zero if it was not fitted.
    prior_sigmas: Array
    modelled_rad_s: Array
    #: By step and axis: whether the reading was used, being neither missing nor a spike.
    used: Array
    noise_rad_s: Array
    residual_rms_rad_s: Array

    def sigma(self, quantity: Callable[[Array], float]) -> float:
        """The uncertainty of a function of the values, to first order."""
        nudges = _NUDGE * np.maximum(self.prior_sigmas, _NUDGE)
        nudged = np.array([quantity(each) for each in self.values + np.diag(nudges)])
        gradient = (nudged - quantity(self.values)) / nudges
        return math.sqrt(gradient @ self.covariance @ gradient)


def fit_rig(experiment: Experiment, known: Known = "body") -> Fit:
    """Broad priors keep what the run does not excite at its nominal value."""
    noise = _noise_rad_s(experiment.rates_rad_s)
    problem = _Problem(experiment, known, noise)
    elapsed_s = experiment.times_s[1:] - experiment.times_s[0]
    values, horizon_s = problem.prior, _FIRST_HORIZON_S
    while horizon_s < elapsed_s[-1]:
        values, _ = problem.solve(values, int(np.searchsorted(elapsed_s, horizon_s)) + 1, noise)
        horizon_s *= _HORIZON_GROWTH
    steps = len(elapsed_s)
    values, _ = problem.solve(values, steps, noise)

    # An axis that the model follows badly must count for less, and widen the uncertainties.
    batch = max(1, int(np.searchsorted(elapsed_s, _BATCH_S)))
    scatter = np.maximum(noise, _equivalent_white_noise(problem.residuals(values), batch))
    values, covariance = problem.solve(values, steps, scatter)
    residuals = problem.residuals(values)
    return Fit(
        experiment,
        known,
        values,
        covariance,
        problem.prior_sigmas,
        problem.rig.gyro_rad_s(values[None], steps)[0],
        problem.used,
        noise,
        np.sqrt((residuals**2).sum(axis=0) / problem.used.sum(axis=0)),
    )


class _Problem:
    def __init__(self, experiment: Experiment, known: Known, noise_rad_s: Array) -> None:
        self.rig = model.RigModel(experiment)
        self._measured = np.nan_to_num(experiment.rates_rad_s)
        trend = median_filter(self._measured, size=(5, 1), mode="mirror")
        smooth = np.abs(experiment.rates_rad_s - trend) <= _SPIKE_SIGMAS * noise_rad_s
        self.used = smooth.astype(float)
        self.prior, self.prior_sigmas = _prior(experiment, known)
        self._free = np.flatnonzero(self.prior_sigmas)

    def residuals(self, values: Array) -> Array:
        modelled = self.rig.gyro_rad_s(values[None], len(self._measured))[0]
        residuals: Array = (self._measured - modelled) * self.used
        return residuals

    def solve(self, start: Array, steps: int, noise_rad_s: Array) -> tuple[Array, Array]:
        """The best values over the first steps, and their covariance."""
        free, sigmas = self._free, self.prior_sigmas[self._free]
        weights = self.used[:steps] / noise_rad_s
        nudges = np.vstack([np.zeros(len(free)), _NUDGE * np.eye(len(free))])
        slopes: list[Array] = []

        def unscale(scaled: Array) -> Array:
            """The solver works in prior sigmas from the prior."""
            sets = np.tile(self.prior, (len(scaled), 1))
            sets[:, free] += scaled * sigmas
            return sets

        def misfit(scaled: Array) -> Array:
            # The slopes are taken in the same pass, since many sets cost hardly more than one.
            trials = scaled + nudges
            errors = self.rig.gyro_rad_s(unscale(trials), steps) - self._measured[:steps]
            misfits = np.hstack([(errors * weights).reshape(len(trials), -1), trials])
            slopes[:] = [(misfits[1:] - misfits[0]).T / _NUDGE]
            return np.array(misfits[0])

        def slopes_there(_scaled: Array) -> Array:
            return slopes[0]

        least = np.full(model.PARAMETERS, -np.inf)
        least[model.BODY_SCALES] = least[model.WHEEL_SCALE] = _LEAST_SCALE
        try:
            with np.errstate(all="ignore"):  # the solver backs away from a trial that blows up
                solution = least_squares(
                    misfit,
                    (start - self.prior)[free] / sigmas,
                    slopes_there,
                    bounds=((least - self.prior)[free] / sigmas, np.inf),
                    x_scale="jac",
                    ftol=1e-4,
                    max_nfev=_MOST_TRIALS,
                )
        except (ValueError, np.linalg.LinAlgError):
            raise InputError(
                "the model cannot follow this run; fly the `excitation` scenario, untouched"
            ) from None
        covariance = np.zeros((model.PARAMETERS, model.PARAMETERS))
        jacobian = np.asarray(solution.jac)
        covariance[np.ix_(free, free)] = np.linalg.inv(jacobian.T @ jacobian)
        covariance *= np.outer(self.prior_sigmas, self.prior_sigmas)
        return unscale(solution.x[None])[0], covariance


def _prior(experiment: Experiment, known: Known) -> tuple[Array, Array]:
    """The nominal values, and how far out each might be, in terms of the vehicle's own inertia."""
    settings = experiment.settings
    inertia = float(np.mean(np.diag(Vehicle(settings).inertia_kg_m2)))
    values, sigmas = np.zeros(model.PARAMETERS), np.zeros(model.PARAMETERS)
    fired = experiment.valve_seconds[-1].ravel() > 0.0
    values[model.THRUST_SCALES], sigmas[model.THRUST_SCALES] = 1.0, fired
    values[model.BODY_SCALES], sigmas[model.BODY_SCALES] = 1.0, (0.3, 0.3, 0.3 * (known != "body"))
    values[model.WHEEL_SCALE], sigmas[model.WHEEL_SCALE] = 1.0, known != "wheel"
    values[model.BIAS_RAD_S] = experiment.still.rad_s
    sigmas[model.BIAS_RAD_S] = experiment.still.sigma_rad_s
    sigmas[model.START_RATE_RAD_S] = 0.1
    # These would swing the rig in 20 s, rest it on its side, and stop it in 100 s.
    sigmas[model.SAG_N_M] = sigmas[model.FLEX_N_M] = sigmas[model.IMBALANCE_N_M] = 0.1 * inertia
    sigmas[model.DRAG_N_M_S] = 0.01 * inertia
    sigmas[model.VALVE_DELAY_S] = 0.1 * fired.any()
    sigmas[model.BOTTLE_ARM_M] = fired.any() and bool(
        settings.thrusters and settings.thrusters.bottle
    )
    return values, sigmas


def _noise_rad_s(rates: Array) -> Array:
    """Each axis's white noise, from second differences, which smooth motion hardly touches."""
    wiggle = median_abs_deviation(np.diff(rates, 2, axis=0), scale="normal", nan_policy="omit")
    noise: Array = np.maximum(_LEAST_NOISE_RAD_S, wiggle / math.sqrt(6.0))
    return noise


def _equivalent_white_noise(residuals: Array, batch: int) -> Array:
    """White noise whose means over a batch of steps scatter as much as the residuals' do."""
    batches = residuals[: len(residuals) // batch * batch].reshape(-1, batch, 3)
    scatter: Array = np.sqrt(batch * np.mean(batches.mean(axis=1) ** 2, axis=0))
    return scatter
