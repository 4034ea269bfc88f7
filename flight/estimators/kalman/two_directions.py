"""Finds the attitude, with no prior belief, from two directions that need not be seen together."""

import math
from collections.abc import Callable
from typing import NamedTuple

from flight.astro.almanac import Direction
from flight.maths.directions import angle_between, triad
from flight.maths.rotations import IDENTITY, Quat, conjugate, multiply, normalize
from flight.maths.vectors import Vec3

#: The filter takes errors to be small angles, so a start must be this good...
_GOOD_START_RAD = math.radians(1.0)
#: ...or, if the sensors are coarse, within this multiple of their own error.
_GOOD_START_SIGMAS = 5.0
_REMEMBERED = 16


class Fix(NamedTuple):
    attitude: Quat
    #: Of the turn that the two directions fix least well.
    sigma_rad: float
    #: The earlier of the two, carried up to now, and how far the gyro may have drifted since.
    earlier: Direction
    drift_rad: float


class _Memory(NamedTuple):
    seen: Direction
    time_s: float
    reckoned: Quat


class TwoDirections:
    """Remembers recent sightings, and carries them along on the gyro until two make a pair."""

    def __init__(self, gate_sigmas: float) -> None:
        self._gate_sigmas = gate_sigmas
        self._reckoned = IDENTITY
        self._memories: dict[tuple[str, Vec3], _Memory] = {}

    def carry(self, turn: Quat) -> None:
        """The body has turned by this much, about its own axes."""
        self._reckoned = normalize(multiply(self._reckoned, turn))

    def add(
        self, seen: Direction, time_s: float, drift_rad: Callable[[float], float]
    ) -> Fix | None:
        """The best fix that this sighting makes with an earlier one, if any is good enough."""
        fixes = (
            self._pair(seen, memory, drift_rad(time_s - memory.time_s))
            for memory in self._memories.values()
        )
        best = min(filter(None, fixes), key=lambda fix: fix.sigma_rad, default=None)
        x, y, z = seen.in_reference
        patch_of_sky = seen.sensor.name, (round(x, 1), round(y, 1), round(z, 1))
        self._memories.pop(patch_of_sky, None)
        self._memories[patch_of_sky] = _Memory(seen, time_s, self._reckoned)
        if len(self._memories) > _REMEMBERED:
            del self._memories[next(iter(self._memories))]
        return best

    def _pair(self, seen: Direction, memory: _Memory, drift_rad: float) -> Fix | None:
        since = multiply(conjugate(self._reckoned), memory.reckoned)
        earlier = memory.seen._replace(to_body=multiply(since, memory.seen.to_body))
        body, reference = (seen.in_body, earlier.in_body), (seen.in_reference, earlier.in_reference)
        sensors_rad = math.hypot(seen.sensor.worst_sigma_rad, earlier.sensor.worst_sigma_rad)
        error_rad = math.hypot(sensors_rad, drift_rad)
        angles_rad = angle_between(*body), angle_between(*reference)
        sine = min(map(math.sin, angles_rad))
        apart = error_rad < sine * max(_GOOD_START_RAD, _GOOD_START_SIGMAS * sensors_rad)
        # The angle between the two does not depend on the attitude, so it exposes a false sighting.
        if apart and abs(angles_rad[0] - angles_rad[1]) <= self._gate_sigmas * error_rad:
            return Fix(triad(body, reference), error_rad / sine, earlier, drift_rad)
        return None
