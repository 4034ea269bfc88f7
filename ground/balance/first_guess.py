"""Starts the fit near its answer, by taking roll and pitch as two small pendulums."""

import math
from dataclasses import dataclass

import numpy as np

from flight.maths.arrays import Array
from flight.vehicle import Vehicle
from ground.identify.experiment import Experiment

#: A swing this many times the noise, summed over its readings, shows its frequency.
_VISIBLE, _PLAIN = 10.0, 100.0
#: Of a rig that shows no frequency at all: a period of 30 s.
_USUAL_STIFFNESS_PER_S2 = (math.tau / 30.0) ** 2
#: Less motion than this share of the other axis's may be only their coupling.
_COUPLED_SHARE = 0.1
_SHORTEST_HORIZON_RAD = 2.0
_SMALL_ANGLE_RAD = 0.7
_FEWEST_STEPS = 10


@dataclass(frozen=True)
class Guess:
    """In terms of the nominal inertia."""

    imbalance_n_m: Array
    sag_n_m: float
    flex_n_m: float
    fastest_rad_s: float
    #: The swing over the noise, summed over its readings as the root of their squares.
    strength: float
    #: How much of the swing must be seen before a fit can improve on this guess.
    horizon_s: float


def first_guess(swing: Experiment) -> Guess:
    rates, times_s = swing.body_rates_rad_s()[:, :2], swing.middles_s - swing.times_s[0]
    large = np.abs(np.cumsum(rates * np.diff(swing.times_s)[:, None], axis=0)) > _SMALL_ANGLE_RAD
    ends = [max(_FEWEST_STEPS, each.argmax()) if each.any() else None for each in large.T]
    stiffness, acceleration, strength = np.transpose(
        [_pendulum(times_s[:end], each[:end]) for each, end in zip(rates.T, ends, strict=True)]
    )
    strength /= swing.noise_rad_s[:2]
    inertia = np.diag(Vehicle(swing.settings).inertia_kg_m2)[:2]
    sizes = np.linalg.norm(rates, axis=0)
    visible = (strength > _VISIBLE) & (sizes > _COUPLED_SHARE * sizes.max())
    if not visible.any():
        stiffness_n_m = np.full(2, _USUAL_STIFFNESS_PER_S2 * inertia[1])
    else:  # an axis that hardly moves is taken to be as stiff as the other
        stiffness_n_m = np.where(visible, stiffness * inertia, (stiffness * inertia)[::-1])
    tilt_rad = np.array([-swing.down[1], swing.down[0]])
    fastest_rad_s = math.sqrt(np.abs(stiffness_n_m / inertia).max())

    seen = np.sqrt(np.cumsum(((rates / swing.noise_rad_s[:2]) ** 2 - 1.0).sum(axis=1)).clip(min=0))
    plain_s = times_s[(seen > _PLAIN).argmax()] if seen[-1] > _PLAIN else math.inf
    return Guess(
        acceleration * inertia * visible + stiffness_n_m * tilt_rad,
        stiffness_n_m[1],
        stiffness_n_m[0] - stiffness_n_m[1],
        fastest_rad_s,
        float(strength.max()),
        max(plain_s, _SHORTEST_HORIZON_RAD / max(fastest_rad_s, 1.0 / swing.duration_s)),
    )


def _pendulum(times_s: Array, rates: Array) -> tuple[float, float, float]:
    """The k and a for which  ω = ω₀ cos √k t + a sin(√k t) / √k  fits best, and that ω's norm.

    A negative k is a rig that is top-heavy, and falls.
    """
    bin_rad_s = math.tau / times_s[-1]
    peak = np.abs(np.fft.rfft(rates)).argmax()
    near_peak = bin_rad_s * (peak + np.linspace(-1.0, 1.0, 40))
    slow = bin_rad_s * np.linspace(-1.0, 1.5, 50)
    best = 0.0, 0.0, 0.0
    for signed_rad_s in np.concatenate([near_peak, slow]).tolist():
        root = abs(signed_rad_s) or 1e-9
        cos, sin = (np.cos, np.sin) if signed_rad_s > 0.0 else (np.cosh, np.sinh)
        basis = np.column_stack([cos(root * times_s), sin(root * times_s) / root])
        weights = np.linalg.lstsq(basis, rates)[0]
        if (size := float(np.linalg.norm(basis @ weights))) > best[2]:
            best = signed_rad_s * root, float(weights[1]), size
    return best
