"""An orbit's fit in the units that people read, with what is wrong with it."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from config.optics import RAD_PER_ARCSEC
from flight.astro.kepler import Trajectory
from flight.maths.arrays import Array
from flight.maths.vectors import Vec3, norm, scale, vec3
from ground.navigation.fit import OrbitFit
from ground.navigation.model import POSITION, VELOCITY

_MOST_FIT_RATIO = 2.0
_MOST_REJECTED_SHARE = 0.25


class Residuals(Struct, frozen=True):
    kind: str
    used: int
    rejected: int
    unit: str
    #: Of those used, on the guess and on the fitted orbit.
    rms_before: float
    rms: float
    #: The rms over what the settings predict.
    fit_ratio: float


class OrbitSummary(Struct, frozen=True):
    """All at the epoch, where the run starts. Without a fit, there are only `problems`."""

    problems: tuple[str, ...]
    #: In J2000 axes.
    position_km: Vec3 | None = None
    velocity_km_s: Vec3 | None = None
    #: The fit less the guess, and its sigmas: ahead, to the right and down.
    offset_km: Vec3 | None = None
    offset_sigma_km: Vec3 | None = None
    velocity_offset_m_s: Vec3 | None = None
    velocity_offset_sigma_m_s: Vec3 | None = None
    #: The root sum of squares of the three sigmas, and so the rms distance from the truth.
    position_sigma_km: float | None = None
    velocity_sigma_m_s: float | None = None
    guess_error_km: float | None = None
    residuals: tuple[Residuals, ...] = ()
    #: Only for a simulated run.
    true_position_error_km: float | None = None
    true_velocity_error_m_s: float | None = None


def summarise(fit: OrbitFit, truth: Trajectory | None) -> OrbitSummary:
    position_m, velocity_m_s, _ = found = fit.model.orbit(fit.state).motion(0.0)
    error = found.seen_from(truth.motion(0.0)) if truth else None
    sigmas, residuals = np.sqrt(fit.covariance.diagonal()), tuple(_residuals(fit))
    return OrbitSummary(
        problems=tuple(_problems(fit, residuals)),
        position_km=scale(position_m, 1e-3),
        velocity_km_s=scale(velocity_m_s, 1e-3),
        offset_km=vec3(fit.state[POSITION] / 1e3),
        offset_sigma_km=vec3(sigmas[POSITION] / 1e3),
        velocity_offset_m_s=vec3(fit.state[VELOCITY]),
        velocity_offset_sigma_m_s=vec3(sigmas[VELOCITY]),
        position_sigma_km=math.hypot(*sigmas[POSITION]) / 1e3,
        velocity_sigma_m_s=math.hypot(*sigmas[VELOCITY]),
        guess_error_km=math.hypot(*fit.state[POSITION]) / 1e3,
        residuals=residuals,
        true_position_error_km=norm(error.position_m) / 1e3 if error else None,
        true_velocity_error_m_s=norm(error.velocity_m_s) if error else None,
    )


def _residuals(fit: OrbitFit) -> Iterator[Residuals]:
    model = fit.model
    before, after = model.residuals(np.zeros_like(fit.state)), model.residuals(fit.state)
    for kind in np.unique(model.kinds).tolist():
        unit, size = ("m/s", 1.0) if kind == "range_rate" else ("arcsec", RAD_PER_ARCSEC)
        used, rejected = (model.kinds == kind) & fit.used, (model.kinds == kind) & ~fit.used
        yield Residuals(
            kind,
            int(used.sum()),
            int(rejected.sum()),
            unit,
            _rms(before[used]) / size,
            _rms(after[used]) / size,
            _rms((model.whitening @ after)[used]),
        )


def _problems(fit: OrbitFit, residuals: tuple[Residuals, ...]) -> Iterator[str]:
    if not fit.converged:
        yield "the fit did not converge; give a better guess with --set orbit.KEY=VALUE"
    for each in residuals:
        if each.fit_ratio > _MOST_FIT_RATIO:
            yield (
                f"the {each.kind} residuals are {each.fit_ratio:.3g} times what the settings "
                "predict, so the sigmas are too small; check the noise, the mountings and the guess"
            )
        if each.rejected > _MOST_REJECTED_SHARE * (count := each.used + each.rejected):
            yield f"{each.rejected} of {count} {each.kind} measurements were rejected; check them"


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan
