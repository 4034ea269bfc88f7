"""Fits the rig's model to an `excitation` run."""

from typing import Literal

import numpy as np

from flight.vehicle import Vehicle
from ground.identify import model
from ground.identify.experiment import Experiment
from ground.identify.solver import Prior, Run, Solution, solve

#: Rates give only ratios, so one inertia must be taken as known: the body's in yaw, or a wheel's.
Known = Literal["body", "wheel"]

_FIRST_HORIZON_S = 4.0


def fit_rig(experiment: Experiment, known: Known = "body") -> Solution:
    """The values are laid out as `ground.identify.model` says."""
    return solve(
        [Run(experiment, lambda sets: sets)], rig_prior(experiment, known), _FIRST_HORIZON_S
    )


def rig_prior(experiment: Experiment, known: Known) -> Prior:
    """It is broad, and only keeps what the run does not excite at its nominal value."""
    settings = experiment.settings
    inertia = float(np.mean(np.diag(Vehicle(settings).inertia_kg_m2)))
    values, sigmas = model.nominal_parameters(), np.zeros(model.PARAMETERS)
    fired = experiment.valve_seconds[-1].ravel() > 0.0
    sigmas[model.THRUST_SCALES] = fired
    sigmas[model.BODY_SCALES] = 0.3, 0.3, 0.3 * (known != "body")
    sigmas[model.WHEEL_SCALE] = known != "wheel"
    values[model.BIAS_RAD_S] = experiment.bias_rad_s
    sigmas[model.BIAS_RAD_S] = experiment.bias_sigma_rad_s
    sigmas[model.START_RATE_RAD_S] = 0.1
    # These would swing the rig in 20 s, rest it on its side, and stop it in 100 s.
    sigmas[model.SAG_N_M] = sigmas[model.FLEX_N_M] = sigmas[model.IMBALANCE_N_M] = 0.1 * inertia
    sigmas[model.DRAG_N_M_S] = 0.01 * inertia
    sigmas[model.VALVE_DELAY_S] = 0.1 * fired.any()
    sigmas[model.BOTTLE_ARM_M] = fired.any() and bool(
        settings.thrusters and settings.thrusters.bottle
    )
    return Prior(values, sigmas, model.least_parameters())
