"""What the measurements would be on a trial orbit."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_diag

from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import DisplacedOrbit
from flight.maths.arrays import Array
from flight.maths.vectors import vec3
from ground.navigation.measurements import Batch

#: The state is the offset from the guess at the epoch, in m and m/s, ahead, to the right and down.
#: Then come the sensors' misalignments, each over its own sigma.
POSITION, VELOCITY, ORBIT, ALIGNMENT = slice(0, 3), slice(3, 6), slice(0, 6), slice(6, None)
#: For central differences: small beside any orbit, and large beside rounding.
_STEPS = (10.0, 10.0, 10.0, 0.01, 0.01, 0.01)


class MeasurementModel:
    def __init__(self, guess: Ephemeris, batches: Sequence[Batch]) -> None:
        rows = [row for batch in batches for row in batch.measurements]
        self.guess = guess.satellite
        self.time_s = np.array([row.time_s for row in rows])
        self.kinds = np.array([row.kind for row in rows])
        self.batch = np.repeat(range(len(batches)), [len(each.measurements) for each in batches])
        self.whitening = block_diag([batch.whitening for batch in batches], format="csr")
        self._values = np.array([row.value for row in rows])
        self._stars = np.array([row.star for row in rows])
        self._by_alignment = np.array([row.by_alignment for row in rows])
        self.states = ORBIT.stop + self._by_alignment.shape[1]
        self._times_s, self._time_index = np.unique(self.time_s, return_inverse=True)
        #: The position and velocity of what each measurement looks at.
        self._targets = np.zeros((len(rows), 2, 3))
        for index, row in enumerate(rows):
            if body := {"star_to_sun": guess.sun, "range_rate": guess.station}.get(row.kind):
                self._targets[index] = body.motion(row.time_s)[:2]

    def orbit(self, state: Array) -> DisplacedOrbit:
        return DisplacedOrbit(self.guess, vec3(state[POSITION]), vec3(state[VELOCITY]))

    def residuals(self, state: Array) -> Array:
        """Measured less predicted, in rad or m/s. Infinite if the state is no ellipse."""
        try:
            motion = self.orbit(state).motion
        except ValueError:
            return np.full(len(self._values), np.inf)
        satellite = np.array([motion(time_s)[:2] for time_s in self._times_s.tolist()])
        line, velocity = (self._targets - satellite[self._time_index]).transpose(1, 0, 2)
        line = line / np.linalg.norm(line, axis=1, keepdims=True)
        angle_rad = np.arccos(np.clip(np.vecdot(line, self._stars), -1.0, 1.0))
        predicted = np.where(self.kinds == "range_rate", np.vecdot(line, velocity), angle_rad)
        return np.asarray(self._values - predicted - self._by_alignment @ state[ALIGNMENT])

    def jacobian(self, state: Array) -> Array:
        """Of the residuals."""
        by_orbit = [
            (self.residuals(state + step * axis) - self.residuals(state - step * axis)) / (2 * step)
            for step, axis in zip(_STEPS, np.eye(self.states), strict=False)
        ]
        return np.column_stack([*by_orbit, -self._by_alignment])
