"""A fit, as the quantities that people ask for."""

import math
from collections.abc import Callable, Collection

import numpy as np
from msgspec import Struct

from config.vehicle import AXES
from flight.maths.arrays import Array
from ground.identify import model
from ground.identify.excitation import out_of_balance
from ground.identify.solver import Solution

#: A thrust or a ratio that is less sure than this is not reported.
_WORST_SHARE = 0.03
#: Nor is another value, unless the run has cut its uncertainty to this share.
_LEARNT_SHARE = 0.5


class Estimate(Struct, frozen=True):
    value: float
    sigma: float
    #: As the log's settings have it, if they do.
    nominal: float | None = None

    @property
    def scale(self) -> float:
        """The value over the nominal one."""
        return self.value / self.nominal if self.nominal else 1.0


#: By name, with units. What the run did not determine is left out.
Findings = dict[str, Estimate]


def list_findings(fit: Solution) -> Findings:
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
        if sigmas[i] < _LEARNT_SHARE * fit.prior.sigmas[i]:
            findings[name] = Estimate(float(fit.values[i]), float(sigmas[i]))
    return findings


def objections(fit: Solution, findings: Findings) -> list[str]:
    """Why the findings must not be flown on."""
    experiment = fit.traces[0].experiment
    found = _misfits(fit, experiment.settings.body.driven_axes)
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
    tipped = out_of_balance(experiment)
    # Gravity then explains the rest, and a run that it cut short has determined too little.
    if tipped and (found or "inertia_ratio_yaw" not in findings):
        return [tipped]
    return found


def cautions(fit: Solution) -> list[str]:
    """What is amiss in a run whose findings may yet be flown on."""
    experiment = fit.traces[0].experiment
    if tipped := out_of_balance(experiment):
        return [tipped]
    return _misfits(fit, set(AXES) - set(experiment.settings.body.driven_axes))


def _misfits(fit: Solution, axes: Collection[str]) -> list[str]:
    return [
        f"{misfit}; look at the plot for a touch, a leak or a reversed actuator"
        for axis, misfit in fit.traces[0].misfits().items()
        if axis in axes
    ]


def _scales(fit: Solution) -> Findings:
    settings, findings = fit.traces[0].experiment.settings, Findings()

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
