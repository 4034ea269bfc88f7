"""The gyro's noise, bias and bias walk, from the spells in which it lay still."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from config.errors import InputError
from flight.estimators.gyro.noise import OUTLIER_SIGMAS, SHAKY, noise_at_rest
from flight.maths.arrays import Array
from ground.attitude.recording.samples import Recording

_BLOCK_S = 1.0
_FEWEST_BLOCK_SAMPLES = 10
_FEWEST_BLOCKS = 3
_WIDEST_MARGIN_BLOCKS = 5
#: Noise is judged over this long, so that a gyro's own low-pass filter does not hide it.
_BIN_S = 0.25
#: A spell whose mean is this far from the quietest spell's is a steady turn, and not drift.
_MOST_DRIFT_RAD_S = math.radians(0.1)
#: An attitude that wanders further than this in a spell shows it to be a slow turn.
_MOST_TURN_RAD = math.radians(0.3)
#: The walk's variance in a second, over the noise's. Each is tried.
_WALK_RATIOS = np.concatenate([[0.0], np.logspace(-9, 1, 201)])
#: Twice the fall in log likelihood at a one-sided 95% bound.
_CHI_SQUARE_95 = 2.71
_LEAST_NOISE_RAD_S = 1e-12


@dataclass(frozen=True)
class Rest:
    #: Which samples were taken at rest, spikes apart.
    still: NDArray[np.bool_]
    spikes: int
    bias_rad_s: Array
    bias_sigma_rad_s: Array
    #: On one sample, and then as the angle random walk. A gyro's own filter lowers only the first.
    noise_rad_s: Array
    noise_rad_per_sqrt_s: Array
    #: The likeliest, or None if there may be none; and the most that the data allow.
    bias_walk_rad_s_per_sqrt_s: float | None
    most_bias_walk_rad_s_per_sqrt_s: float


def fit_rest(recording: Recording) -> Rest:
    """Raises `InputError` if the gyro was never still."""
    spells, noise_rad_s = _still_spells(recording)
    if not spells:
        raise InputError(
            f"the gyro is never still for {_FEWEST_BLOCKS + 2} s, so its bias is unknown; "
            "begin the recording with a minute at rest, or check the rates' unit"
        )
    rates, still = recording.rate_rad_s, np.zeros(len(recording.time_s), bool)
    squares = np.zeros(3)
    for spell in spells:
        for block in np.array_split(spell, max(1, len(spell) // 100)):
            miss = np.abs(rates[block] - np.median(rates[block], axis=0)).max(axis=1)
            still[block] = miss <= OUTLIER_SIGMAS * noise_rad_s
            squares += rates[block[still[block]]].var(axis=0, ddof=1) * still[block].sum()
    time_s, rates, period_s = recording.time_s[still], rates[still], recording.period_s
    _, bins, counts = np.unique(time_s // _BIN_S, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(bins, each) / counts for each in (time_s, *rates.T)])
    deviance, densities = _fit_walks(means[:, 0], means[:, 1:], counts.astype(float) * period_s)
    walks = np.sqrt(_WALK_RATIOS * densities.mean(axis=1))
    best, allowed = int(deviance.argmin()), deviance <= deviance.min() + _CHI_SQUARE_95
    by_walk = walks[best] ** 2 * np.ptp(time_s) / 3.0
    # Single samples give the density far more closely than the bins do, if the noise is white.
    scatter = np.maximum(np.sqrt(squares / len(time_s)), _LEAST_NOISE_RAD_S)
    colour = math.sqrt(np.mean(densities[best] / (scatter**2 * period_s)))
    is_white = abs(colour - 1.0) < 3.0 / math.sqrt(2.0 * means[:, 1:].size)
    return Rest(
        still=still,
        spikes=sum(map(len, spells)) - len(time_s),
        bias_rad_s=rates.mean(axis=0),
        bias_sigma_rad_s=np.sqrt(densities[best] / (len(time_s) * period_s) + by_walk),
        noise_rad_s=scatter,
        noise_rad_per_sqrt_s=scatter * math.sqrt(period_s) * (1.0 if is_white else colour),
        bias_walk_rad_s_per_sqrt_s=None if allowed[0] else float(walks[best]),
        most_bias_walk_rad_s_per_sqrt_s=float(walks[allowed].max()),
    )


def _still_spells(recording: Recording) -> tuple[list[NDArray[np.intp]], float]:
    """The samples of each spell, and a sample's noise. Blocks are judged as flight judges them."""
    rates, period_s = recording.rate_rad_s, recording.period_s
    size = max(_FEWEST_BLOCK_SAMPLES, round(_BLOCK_S / period_s))
    blocks = np.arange(len(rates) // size * size).reshape(-1, size)
    least = _quantisation_noise(rates)
    found = [noise_at_rest(rates[block].tolist(), least, period_s) for block in blocks]
    noises = np.array([math.inf if each is None else each for each in found])
    if not np.isfinite(noises).any():
        return [], 0.0
    quietest = np.sort(noises[np.isfinite(noises)])[:_FEWEST_BLOCKS].max()
    noise = float(np.median(noises[noises <= SHAKY * quietest]))
    quiet, middles = noises <= SHAKY * noise, np.median(rates[blocks], axis=1)

    # The median of a block wavers by a quarter more than its mean, and more for a filtered gyro.
    steps = np.abs(np.diff(middles, axis=0)).max(axis=1)
    allowed = OUTLIER_SIGMAS * noise * math.sqrt(math.pi / min(size, 2 * _FEWEST_BLOCK_SAMPLES))
    joined = quiet[1:] & quiet[:-1] & (steps <= allowed)
    spells = []
    for run in np.split(np.arange(len(blocks)), np.flatnonzero(~joined) + 1):
        # A motion may begin or die away too gently to show.
        margin = min(max(1, len(run) // 8), _WIDEST_MARGIN_BLOCKS)
        inner = run[margin * (run[0] > 0) : len(run) - margin * (run[-1] < len(blocks) - 1)]
        if len(inner) >= _FEWEST_BLOCKS and not _turned(recording, blocks[inner].ravel()):
            spells.append(blocks[inner].ravel())
    means = [rates[spell].mean(axis=0) for spell in spells]
    slowest = min(means, key=lambda mean: math.hypot(*mean), default=np.zeros(3))
    alike = (np.abs(mean - slowest).max() <= _MOST_DRIFT_RAD_S for mean in means)
    return [spell for spell, like in zip(spells, alike, strict=True) if like], noise


def _quantisation_noise(rates: Array) -> float:
    """A coarse converter at rest gives the same count for most samples, and its neighbours."""
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in rates.T])
    repeats = (np.diff(rates, axis=0) == 0.0).mean(axis=0).max()
    return float(0.5 * gaps.min()) if len(gaps) and repeats > 0.1 else _LEAST_NOISE_RAD_S


def _turned(recording: Recording, spell: NDArray[np.intp]) -> bool:
    first, last = np.searchsorted(recording.attitude_time_s, recording.time_s[spell[[0, -1]]])
    if last - first < _FEWEST_BLOCK_SAMPLES:
        return False
    attitudes = Rotation.from_quat(recording.attitude_xyzw[first:last])
    turns_rad = (attitudes[0].inv() * attitudes).as_rotvec()
    fifths = [np.median(part, axis=0) for part in np.array_split(turns_rad, 5)]
    noise_rad = np.median(np.abs(np.diff(turns_rad, axis=0)))
    return bool(np.ptp(fifths, axis=0).max() > _MOST_TURN_RAD + SHAKY * noise_rad)


def _fit_walks(time_s: Array, means: Array, lengths_s: Array) -> tuple[Array, Array]:
    """For each walk ratio: -2 log likelihood, and each axis's likeliest noise density, squared.

    A Kalman filter of the bias gives the likelihood of white noise on a random walk, with any gaps.
    Its variances are in units of the density squared, which then has a closed form.
    """
    bias = np.tile(means[0], (len(_WALK_RATIOS), 1))
    variance = np.full(len(_WALK_RATIOS), 1.0 / lengths_s[0])
    squares, logarithms = np.zeros_like(bias), np.zeros_like(variance)
    for step_s, mean, length_s in zip(np.diff(time_s), means[1:], lengths_s[1:], strict=True):
        variance += _WALK_RATIOS * step_s
        total, miss = variance + 1.0 / length_s, mean - bias
        squares += miss**2 / total[:, None]
        logarithms += np.log(total)
        gain = variance / total
        bias += gain[:, None] * miss
        variance *= 1.0 - gain
    count = len(time_s) - 1
    densities = np.maximum(squares / count, _LEAST_NOISE_RAD_S**2)
    return 3.0 * logarithms + count * np.log(densities).sum(axis=1), densities
