"""The simulated gas bottle and its regulator."""

import bisect
from random import Random

from config.sim_rig import GasSupply
from config.vehicle import STANDARD_GRAVITY_M_S2, Bottle

_WANDER_KNOTS = 4


class SimBottle:
    """Thrust depends on the gas left and on the seed, and so not on how time is stepped.

    From a full bottle it eases through random values to the low fill, and on to the low-fill value.
    Once the bottle's pressure is under the regulator's, thrust falls in proportion.
    """

    def __init__(self, bottle: Bottle, supply: GasSupply, random: Random) -> None:
        self._full_kg = bottle.gas_kg
        self._exhaust_m_s = bottle.specific_impulse_s * STANDARD_GRAVITY_M_S2
        self._regulated_fill = supply.regulated_fill_pct / 100.0
        self._arm_m = supply.bottle_arm_m
        self.fill = self._start_fill = supply.start_fill_pct / 100.0
        low, wander = supply.low_fill_pct / 100.0, supply.wander_pct / 100.0
        knots = [low + (1.0 - low) * i / _WANDER_KNOTS for i in range(_WANDER_KNOTS)]
        strays = [1.0 + random.uniform(-wander, wander) for _ in knots]
        self._fills = [0.0, 0.5 * low, *knots, 1.0]
        self._scales = [supply.low_thrust_scale, supply.low_thrust_scale, *strays, 1.0]

    @property
    def thrust_scale(self) -> float:
        """Thrust now, over a full bottle's."""
        fills, scales = self._fills, self._scales
        i = max(1, bisect.bisect_left(fills, self.fill))
        along = (self.fill - fills[i - 1]) / (fills[i] - fills[i - 1])
        eased = scales[i - 1] + (scales[i] - scales[i - 1]) * along * along * (3.0 - 2.0 * along)
        return eased * min(1.0, self.fill / self._regulated_fill)

    @property
    def imbalance_n_m(self) -> float:
        """Gravity's torque about pitch, when level, from the gas lost since start."""
        lost_kg = (self._start_fill - self.fill) * self._full_kg
        return -lost_kg * STANDARD_GRAVITY_M_S2 * self._arm_m

    def draw(self, impulse_n_s: float) -> None:
        self.fill = max(0.0, self.fill - impulse_n_s / (self._exhaust_m_s * self._full_kg))
