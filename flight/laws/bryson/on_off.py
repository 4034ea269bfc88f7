"""Laws that open all of an axis's valves or none (section 3.3)."""

import math
from abc import ABC, abstractmethod
from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, about
from flight.algorithms import SettingsT
from flight.laws.bryson.base import ThrusterLaw
from flight.laws.gain_check import GainCheck
from flight.laws.hybrid import outside
from flight.signals import State

_FINE_DEG = 0.1


class OnOffLaw(ThrusterLaw[SettingsT], ABC):
    """Judges the state half a tick ahead, so that it switches on the tick nearest to the line."""

    @abstractmethod
    def direction(self, axis: int, error_rad: float, rate_rad_s: float, firing: int) -> int:
        """1 or -1 to fire that way, or 0. `firing` is the way that it fires now."""

    def valves(self, axis: int, error_rad: float, rate_rad_s: float, state: State) -> int:
        open_now, period_s = state.last_command.valves[axis], self.vehicle.period_s
        # A whole tick for the rate: it is the mean over the last one, so already half a tick old.
        rate_ahead = rate_rad_s + self.acceleration_rad_s2(axis, open_now) * period_s
        error_ahead = error_rad - 0.5 * period_s * rate_ahead
        direction = self.direction(axis, error_ahead, rate_ahead, outside(open_now, 0.0))
        return direction * self.vehicle.valve_counts[axis]


class BangBangSettings(Section, frozen=True):
    rate_gain_s: Annotated[float, about("Weight of rate against angle, τ.", gt=0, le=1000)] = 5.0


class BangBang(OnOffLaw[BangBangSettings]):
    """Q = Q₀ sgn(e - τω)  (Eq. 3.8). It chatters along the switching line, and never rests."""

    name = "bang_bang"
    Settings = BangBangSettings

    def check_gains(self) -> None:
        check = GainCheck(self)
        check.warn(rate_gain_s=self.suitable_lead_s(check, self.settings.rate_gain_s))

    def direction(self, axis: int, error_rad: float, rate_rad_s: float, firing: int) -> int:
        return outside(error_rad - self.settings.rate_gain_s * rate_rad_s, 0.0)


class SchmittSettings(BangBangSettings, frozen=True):
    on_deg: Annotated[float, about("Signal at which the valves open, α₁.", gt=0, le=180)] = 3.0
    off_deg: Annotated[float, about("Signal at which they shut again, α₀.", ge=0)] = 1.0

    def __post_init__(self) -> None:
        if self.off_deg > self.on_deg:
            raise SettingsError("off_deg", f"give at most on_deg, which is {self.on_deg:g}")


class Schmitt(OnOffLaw[SchmittSettings]):
    """Fires from when  |e - τω|  passes α₁ until it is back to α₀, and ends in a slow limit cycle.

    The defaults are those of problem 3.3.1.
    """

    name = "schmitt"
    Settings = SchmittSettings

    def check_gains(self) -> None:
        check, band_rad = (
            GainCheck(self),
            0.5 * math.radians(self.settings.on_deg + self.settings.off_deg),
        )
        check.warn(rate_gain_s=self.suitable_lead_s(check, self.settings.rate_gain_s, band_rad))

    def direction(self, axis: int, error_rad: float, rate_rad_s: float, firing: int) -> int:
        settings = self.settings
        signal_deg = math.degrees(error_rad - settings.rate_gain_s * rate_rad_s)
        if firing * signal_deg > settings.off_deg:
            return firing
        return outside(signal_deg, settings.on_deg)


class MinTimeSettings(Section, frozen=True):
    dead_band_deg: Annotated[
        float, about("Error within which a body all but at rest may coast. 0: never.", ge=0, le=180)
    ] = 0.1


class MinTime(OnOffLaw[MinTimeSettings]):
    """Q = Q₀ sgn(e - ω|ω| / 2N),  where N is the braking acceleration (problem 3.3.2).

    One switch brings the body to rest at the target. The dead band, which Bryson does not have,
    then saves the gas that chatter would use.
    """

    name = "min_time"
    Settings = MinTimeSettings

    def check_gains(self) -> None:
        """It cannot place the body more finely than one tick of thrust moves it."""
        check, band_rad = GainCheck(self), math.radians(max(self.settings.dead_band_deg, _FINE_DEG))
        pulse_rad_s2 = check.pulse_rad_s2(self.vehicle.driven_axes)
        if pulse_rad_s2 * self.vehicle.period_s**2 > band_rad:
            check.too_coarse(pulse_rad_s2)
            check.suggest_rate(2.0 * math.sqrt(pulse_rad_s2 / band_rad))
        check.warn()

    def direction(self, axis: int, error_rad: float, rate_rad_s: float, firing: int) -> int:
        against = self.vehicle.valve_counts[axis] * (-1 if rate_rad_s > 0.0 else 1)
        braking = abs(self.acceleration_rad_s2(axis, against))
        if abs(error_rad) < math.radians(self.settings.dead_band_deg):
            slow = abs(rate_rad_s) <= braking * self.vehicle.period_s
            return 0 if slow else outside(against, 0.0)
        way = outside(error_rad - rate_rad_s * abs(rate_rad_s) / (2.0 * braking), 0.0)
        return 0 if way * rate_rad_s > self.vehicle.cruise_rate_rad_s else way
