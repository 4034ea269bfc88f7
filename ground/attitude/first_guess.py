"""A rough attitude history from the measurements alone, for the batch solution to refine."""

import math
from itertools import accumulate

import numpy as np
from scipy.spatial.transform import Rotation

from flight.maths.arrays import Array
from flight.maths.rotations import IDENTITY, turn
from ground.attitude.arc import Measurements

#: Directions this far apart fix the turn about them well enough to start from.
_APART_COSINE = math.cos(math.radians(10.0))
#: Each pin is judged among this many.
_NEIGHBOURS = 9


def first_guess(measured: Measurements, turns_rad: Array) -> Rotation:
    """Dead reckoning over each step's turn, pinned afresh wherever the attitude was measured.

    It owes nothing to the on-board solution, which may have been lost.
    """
    reckoned = Rotation.from_quat(list(accumulate(turns_rad.tolist(), turn, initial=IDENTITY)))
    at_measurements = reckoned[measured.tick]
    if (whole := measured.is_whole).any():
        ticks = measured.tick[whole]
        pins = Rotation.from_quat(measured.attitude_xyzw[whole]) * at_measurements[whole].inv()
    else:
        starts = _groups(measured.in_reference)
        outer = measured.in_reference[:, :, None] * at_measurements.apply(measured.in_body)[:, None]
        ticks, pins = measured.tick[starts], _best_rotations(np.add.reduceat(outer, starts))
    latest = np.searchsorted(ticks, np.arange(len(reckoned)), side="right") - 1
    return _without_strays(pins)[np.maximum(latest, 0)] * reckoned


def _without_strays(pins: Rotation) -> Rotation:
    """Each pin gives way to the most central of its neighbours, so that an outlier's is dropped."""
    count, width = len(pins), min(len(pins), _NEIGHBOURS)
    starts = np.clip(np.arange(count) - width // 2, 0, count - width)
    near = pins.as_quat()[starts[:, None] + np.arange(width)]
    half_angles = np.arccos(np.minimum(np.abs(near @ near.mT), 1.0))
    return pins[starts + half_angles.sum(axis=2).argmin(axis=1)]


def _groups(directions: Array) -> list[int]:
    """Where each run of sightings starts that is just long enough to hold two directions."""
    starts = [0]
    for index, direction in enumerate(directions):
        if index > starts[-1] and abs(direction @ directions[starts[-1]]) < _APART_COSINE:
            starts.append(index + 1)
    return starts[:-1] or starts  # what is left over joins the last group


def _best_rotations(profiles: Array) -> Rotation:
    """Wahba's problem for each  Σ reference · bodyᵀ,  by singular values."""
    left, _, right = np.linalg.svd(profiles)
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    return Rotation.from_matrix(left @ right)
