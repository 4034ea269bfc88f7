"""Laws for proportional thrusters (section 3.2), flown on valves by pulse modulation."""

import math
from abc import ABC, abstractmethod
from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, about
from flight.laws.bryson.base import ThrusterLaw
from flight.laws.gain_check import GainCheck
from flight.laws.modulation import Modulator
from flight.signals import State

_MOST_RAD_PER_TICK = 0.2


class LinearSettings(Section, frozen=True):
    frequency_rad_s: Annotated[
        float, about("ω₀, which puts the regulator's poles at -ω₀ ± jω₀.", gt=0)
    ] = 0.1


class LinearLaw(ThrusterLaw[LinearSettings], ABC):
    Settings = LinearSettings

    def setup(self) -> None:
        super().setup()
        fastest = _MOST_RAD_PER_TICK / self.vehicle.period_s
        if self.settings.frequency_rad_s > fastest:
            raise SettingsError(
                f"law.{self.name}.frequency_rad_s",
                f"too fast for the loop; give at most {fastest:g}, or raise loop.rate_hz",
            )
        # Rounding toward zero leaves a gap between the two ways, so that they do not fight.
        self._modulator = Modulator(self.vehicle, math.trunc)

    def check_gains(self) -> None:
        """The lead time of either law is about 1 / ω₀."""
        check = GainCheck(self)
        lead_s = self.suitable_lead_s(check, 1.0 / self.settings.frequency_rad_s, one_valve=True)
        check.warn(frequency_rad_s=1.0 / lead_s)

    @abstractmethod
    def wanted_rad_s2(self, axis: int, error_rad: float, rate_rad_s: float) -> float:
        """Q / I."""

    def valves(self, axis: int, error_rad: float, rate_rad_s: float, state: State) -> int:
        wanted = self.wanted_rad_s2(axis, error_rad, rate_rad_s)
        return self._modulator.valves(axis, self.vehicle.inertia_kg_m2[axis][axis] * wanted)


class Proportional(LinearLaw):
    """Q / I = 2ω₀² e - 2ω₀ ω  (Eq. 3.1).

    With the `rate_observer` estimator in place of a gyro, it is the compensator of problem 3.2.2.
    """

    name = "proportional"

    def wanted_rad_s2(self, axis: int, error_rad: float, rate_rad_s: float) -> float:
        frequency = self.settings.frequency_rad_s
        return 2.0 * frequency * (frequency * error_rad - rate_rad_s)


class Lead(LinearLaw):
    """Q / I = K (e - ξ)  with  ξ' + bξ = (b - a) e  (Eqs. 3.3 and 3.4). It uses no rate.

    K = 4ω₀², a = ω₀/2 and b = 3ω₀ put the poles at -ω₀ ± jω₀ and -ω₀ (problem 3.2.4).
    """

    name = "lead"

    def setup(self) -> None:
        super().setup()
        frequency = self.settings.frequency_rad_s
        self._gain_per_s2 = 4.0 * frequency**2
        zero, pole = 0.5 * frequency, 3.0 * frequency
        self._steady_share = (pole - zero) / pole
        self._decay = math.exp(-pole * self.vehicle.period_s)
        self._lagged_rad: dict[int, float] = {}

    def wanted_rad_s2(self, axis: int, error_rad: float, rate_rad_s: float) -> float:
        steady = self._steady_share * error_rad
        # ξ starts at its steady value, so that a new target gives no kick.
        lagged = self._lagged_rad.get(axis, steady)
        self._lagged_rad[axis] = steady + (lagged - steady) * self._decay
        return self._gain_per_s2 * (error_rad - lagged)
