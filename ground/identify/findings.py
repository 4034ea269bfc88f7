"""A fit, as the quantities that people ask for."""

import math
from collections.abc import Callable, Collection

import numpy as np
from msgspec import Struct

from config.vehicle import AXES
from flight.maths.arrays import Array
from ground.identify import model
from ground.identify.fit import Fit

#: A thrust or a ratio that is less sure than this is not reported.
_WORST_SHARE = 0.03
#: Nor is another value, unless the run has cut its uncertainty to this share.
_LEARNT_SHARE = 0.5
#: Residuals this many times the gyro's noise, and a visible share of the motion, are a poor fit.
_POOR_NOISES, _POOR_SHARE = 2.0, 0.05


class Estimate(Struct, frozen=True):
    value: float
    sigma: float
    #: As the log's settings have it, if they do.
    nominal: float | None = None


#: By name, with units. What the run did not determine is left out.
Findings = dict[str, Estimate]


def list_findings(fit: Fit) -> Findings:
    findings, sigmas = _scales(fit), np.sqrt(fit.covariance.diagonal())
    for axis, i in zip(AXES, range(model.PARAMETERS)[model.BIAS_RAD_S], strict=True):
        bias = Estimate(math.degrees(fit.values[i]), math.degrees(sigmas[i]))
        findings[f"gyro_bias_{axis}_deg_s"] = bias
    for name, i in (
        ("imbalance_roll_n_m", model.IMBALANCE_N_M.start),
        ("imbalance_pitch_n_m", model.IMBALANCE_N_M.start + 1),
        ("sag_n_m", model.SAG_N_M),
        ("flex_n_m", model.FLEX_N_M),
        ("drag_n_m_s", model.DRAG_N_M_S),
        ("valve_delay_s", model.VALVE_DELAY_S),
        ("bottle_arm_m", model.BOTTLE_ARM_M),
    ):
        if sigmas[i] < _LEARNT_SHARE * fit.prior_sigmas[i]:
            findings[name] = Estimate(float(fit.values[i]), float(sigmas[i]))
    return findings


def objections(fit: Fit, findings: Findings) -> list[str]:
    """Why the findings must not be flown on."""
    found = misfits(fit, fit.experiment.settings.body.driven_axes)
    found += [
        f"{name} is {estimate.value:.3g}; look for swapped valves, or a reversed gyro"
        for name, estimate in findings.items()
        if name.startswith("thrust") and estimate.value <= 0.0
    ]
    if not any(estimate.nominal for estimate in findings.values()):
        found.append(
            "this run determines neither thrust nor an inertia ratio; "
            "fly the `excitation` scenario, and do not touch the rig"
        )
    return found


def misfits(fit: Fit, axes: Collection[str]) -> list[str]:
    """A sentence for each of these axes that the model follows badly."""
    motion = np.nanstd(fit.experiment.rates_rad_s, axis=0)
    allowed = np.maximum(_POOR_NOISES * fit.noise_rad_s, _POOR_SHARE * motion)
    return [
        f"the model misses the {axis} rate by {math.degrees(fit.residual_rms_rad_s[i]):.3g}°/s, "
        f"against noise of {math.degrees(fit.noise_rad_s[i]):.3g}; look at the plot for a touch, "
        "a leak or a reversed actuator"
        for i, axis in enumerate(AXES)
        if axis in axes and fit.residual_rms_rad_s[i] > allowed[i]
    ]


def _scales(fit: Fit) -> Findings:
    settings, findings = fit.experiment.settings, Findings()

    def find(name: str, nominal: float, scale: Callable[[Array], float]) -> None:
        value, sigma = float(scale(fit.values)), fit.sigma(scale)
        if 0.0 < sigma < _WORST_SHARE * max(1.0, abs(value)):
            findings[name] = Estimate(nominal * value, nominal * sigma, nominal)

    def thrust(i: int) -> Callable[[Array], float]:
        return lambda values: values[model.THRUST_SCALES][i]

    def ratio(i: int) -> Callable[[Array], float]:
        return lambda values: values[model.WHEEL_SCALE] / values[model.BODY_SCALES][i]

    for i, axis in enumerate(AXES):
        if settings.thrusters and (bank := settings.thrusters.by_axis[i]):
            force_n = settings.thrusters.force_per_valve_n
            find(f"thrust_{axis}_plus_n", force_n, thrust(2 * i))
            find(f"thrust_{axis}_minus_n", force_n * bank.minus_strength, thrust(2 * i + 1))
    for i, axis in enumerate(AXES):
        if settings.wheels:
            nominal = settings.wheels.inertia_kg_m2 / settings.body.inertia_kg_m2[i][i]
            find(f"inertia_ratio_{axis}", nominal, ratio(i))
    return findings
