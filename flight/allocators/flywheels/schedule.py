"""The power that is asked of the wheels."""

import math
from typing import Annotated, Literal

from config.orbit import Orbit
from config.schema import Section, about
from flight.algorithms import RefusedError
from flight.astro.ephemeris import Ephemeris

PowerMode = Literal["off", "spin_up", "steady", "cycle"]


class Cycle(Section, frozen=True):
    """What `power_cycle` asks for. The defaults are those of Tsiotras, Shen and Hall (1999)."""

    charge_w: Annotated[float, about("Into the wheels in sunlight, until they are full.", ge=0)] = (
        1000.0
    )
    load_w: Annotated[float, about("Out of the wheels in eclipse.", ge=0)] = 680.0
    peak_w: Annotated[float, about("In place of the load, once in each eclipse.", ge=0)] = 4000.0
    peak_after_s: Annotated[float, about("Time into the eclipse at which it begins.", ge=0)] = 600.0
    peak_duration_s: Annotated[float, about("How long it lasts.", ge=0)] = 300.0


class Schedule:
    def __init__(self, cycle: Cycle, orbit: Orbit | None) -> None:
        self._cycle = cycle
        self._sky = Ephemeris(orbit) if orbit else None
        self._steady_w = 0.0
        self._dark_since_s: float | None = None
        self.mode: PowerMode = "off"

    def begin(self, mode: PowerMode, steady_w: float = 0.0) -> None:
        if mode == "cycle" and self._sky is None:
            raise RefusedError("there is no [orbit] to give eclipses; send power instead")
        if mode != self.mode:
            self._dark_since_s = None
        self.mode, self._steady_w = mode, steady_w

    def power_w(self, time_s: float) -> float:
        """Into the wheels, if they have room for it. A spin-up takes all that they can."""
        if self.mode == "spin_up":
            return math.inf
        if self.mode != "cycle" or self._sky is None:
            return self._steady_w
        cycle = self._cycle
        if not self._sky.in_eclipse(time_s):
            self._dark_since_s = None
            return cycle.charge_w
        if self._dark_since_s is None:
            self._dark_since_s = time_s
        into_peak_s = time_s - self._dark_since_s - cycle.peak_after_s
        return -(cycle.peak_w if 0.0 <= into_peak_s < cycle.peak_duration_s else cycle.load_w)
