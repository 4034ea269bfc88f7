"""Wheel accelerations that put no torque on the body, and so are free to move energy."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from flight.maths.saturation import Bounds
from flight.maths.vectors import Vec3

_NEGLIGIBLE = 1e-9


def inner(a: Sequence[float], b: Sequence[float]) -> float:
    return math.fsum(map(mul, a, b))


class NullSpace:
    """The null space of the matrix A, whose columns are the wheels' axes."""

    def __init__(self, axes: Sequence[Vec3]) -> None:
        matrix = np.array(axes).T
        projection = np.eye(len(axes)) - np.linalg.pinv(matrix) @ matrix
        self._projection: list[list[float]] = projection.tolist()
        # Rows that are signed so as not to cancel bring in every wheel that can take part.
        spread = np.zeros(len(axes))
        for row in projection:
            spread += row if row @ spread > -_NEGLIGIBLE else -row
        #: The unit vector along which wheels at rest are spun up.
        self._first_direction: list[float] = (spread / np.linalg.norm(spread)).tolist()

    def split(self, speeds: Sequence[float]) -> tuple[float, Sequence[float]]:
        """The size and the direction of the part of `speeds` that lies in it."""
        part = [inner(row, speeds) for row in self._projection]
        size = math.hypot(*part)
        if size <= _NEGLIGIBLE * (1.0 + math.hypot(*speeds)):
            return 0.0, self._first_direction
        return size, [each / size for each in part]


def room(base: Sequence[float], direction: Sequence[float], bounds: Bounds) -> tuple[float, float]:
    """The least and most s that keep  base + s·direction  in bounds. If none do, least > most."""
    least, most = -math.inf, math.inf
    for start, slope, (low, high) in zip(base, direction, bounds, strict=True):
        if slope > _NEGLIGIBLE:
            least, most = max(least, (low - start) / slope), min(most, (high - start) / slope)
        elif slope < -_NEGLIGIBLE:
            least, most = max(least, (high - start) / slope), min(most, (low - start) / slope)
        elif not low <= start <= high:
            return math.inf, -math.inf
    return least, most


def greatest_share(base: Sequence[float], direction: Sequence[float], bounds: Bounds) -> float:
    """The most of `base`, up to all of it, that leaves any room. Found by halving."""
    fits, fails = 0.0, 1.0
    for _ in range(20):
        share = 0.5 * (fits + fails)
        least, most = room([share * each for each in base], direction, bounds)
        fits, fails = (share, fails) if least <= most else (fits, share)
    return fits
