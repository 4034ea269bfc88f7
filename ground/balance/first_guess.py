"""Starts the fit near its answer, by linear least squares."""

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
#: Over this time the gyro drifts by far less than this angle.
_SHORT_S, _WIDE_RAD = 40.0, math.radians(3.0)
#: How hard flex is drawn to zero, which matters only if the rig swings in roll alone.
_FLEX_WEIGHT = 0.01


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
    start = swing.between(0, int(np.searchsorted(swing.middles_s, swing.times_s[0] + _SHORT_S)))
    wide = (start.downs() @ start.down).min() < math.cos(_WIDE_RAD)
    inertia = np.array(Vehicle(swing.settings).inertia_kg_m2)
    *imbalance, sag, flex = _wide(start, inertia) if wide else _slight(swing, np.diag(inertia)[:2])

    # Out of balance, the rig swings about a tilted rest, where it is stiffer than when level.
    stiffest_n_m = math.hypot(*imbalance, sag)
    fastest_rad_s = math.sqrt(
        max((stiffest_n_m + abs(flex)) / inertia[0, 0], stiffest_n_m / inertia[1, 1])
    )
    in_sigmas = (swing.body_rates_rad_s() / swing.noise_rad_s)[:, :2]
    seen = np.sqrt(np.cumsum((in_sigmas**2 - 1.0).sum(axis=1)).clip(min=0.0))
    plain_s = swing.middles_s[(seen > _PLAIN).argmax()] - swing.times_s[0]
    horizon_s = max(plain_s, _SHORTEST_HORIZON_RAD / max(fastest_rad_s, 1.0 / swing.duration_s))
    horizon_s = horizon_s if seen[-1] > _PLAIN else math.inf
    return Guess(np.array(imbalance), sag, flex, fastest_rad_s, float(seen[-1]), horizon_s)


def _wide(swing: Experiment, inertia: Array) -> list[float]:
    """Imbalance, sag and flex, from  ΔH = ∫ (H × ω + m × d) dt,  with d from the gyro."""
    rates, downs = swing.body_rates_rad_s(), swing.downs()
    downs, steps_s = 0.5 * (downs[:-1] + downs[1:]), np.diff(swing.times_s)[:, None]
    momenta = rates @ inertia

    def impulse(torques: Array) -> Array:
        summed: Array = np.cumsum(torques * steps_s, axis=0) - 0.5 * torques * steps_s
        return summed

    def in_rates(values: Array) -> Array:
        """Of roll and pitch, less the mean, which stands for the unknown rate at the start."""
        changes: Array = (values - values.mean(axis=0)) / np.diag(inertia)
        return changes[:, :2].ravel()

    offsets = [0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0], downs * [0.0, -1.0, 0.0]
    columns = np.transpose([in_rates(impulse(np.cross(each, downs))) for each in offsets])
    no_flex = np.array([0.0, 0.0, 0.0, _FLEX_WEIGHT * np.linalg.norm(columns[:, 3])])
    changes = in_rates(momenta - impulse(np.cross(momenta, rates)))
    found = np.linalg.lstsq(np.vstack([columns, no_flex]), np.append(changes, 0.0))[0]
    return list(found)


def _slight(swing: Experiment, inertia: Array) -> list[float]:
    """The same, where drift would spoil d, by taking roll and pitch as two small pendulums."""
    rates, times_s = swing.body_rates_rad_s()[:, :2], swing.middles_s - swing.times_s[0]
    stiffness, acceleration, size = np.transpose([_pendulum(times_s, each) for each in rates.T])
    visible = (size > _VISIBLE * swing.noise_rad_s[:2]) & (size > _COUPLED_SHARE * size.max())
    if visible.any():  # an axis that hardly moves is taken to be as stiff as the other
        stiffness_n_m = np.where(visible, stiffness * inertia, (stiffness * inertia)[::-1])
    else:
        stiffness_n_m = np.full(2, _USUAL_STIFFNESS_PER_S2 * inertia[1])
    imbalance_n_m = acceleration * inertia * visible + stiffness_n_m * [
        -swing.down[1],
        swing.down[0],
    ]
    return [*imbalance_n_m, stiffness_n_m[1], stiffness_n_m[0] - stiffness_n_m[1]]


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
