"""A synthetic star catalogue, the same to the last bit on every machine."""

import hashlib
import itertools
import math
import struct
from functools import lru_cache

from flight.maths.vectors import Vec3


@lru_cache(maxsize=8)
def catalogue(stars: int, seed: int) -> tuple[Vec3, ...]:
    """Unit vectors spread at random, brightest first. A longer catalogue adds fainter stars."""
    return tuple(_star(number, seed) for number in range(stars))


def _star(number: int, seed: int) -> Vec3:
    """Marsaglia's (1972) point on a sphere.

    A hash stands in for a generator, and there is no sine, whose last bit depends on the library.
    """
    for attempt in itertools.count():
        digest = hashlib.sha256(f"{seed}/{number}/{attempt}".encode()).digest()
        u, v = (word / 2**31 for word in struct.unpack_from(">2i", digest))
        if (square := u * u + v * v) < 1.0:
            break
    across = 2.0 * math.sqrt(1.0 - square)
    return u * across, v * across, 1.0 - 2.0 * square
