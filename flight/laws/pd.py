"""The proportional-derivative law of French (2003)."""

from typing import Annotated, Literal

from config.schema import about
from flight.laws.hybrid import Axes, HybridLaw, HybridSettings, outside
from flight.maths.rotations import euler_difference
from flight.signals import State, Tracking


class PdSettings(HybridSettings, frozen=True):
    rate_gain_s: Annotated[float, about("Weight of rate against angle.", gt=0, le=1000)] = 10.0
    dead_band: Annotated[float, about("Signal, in rad, within which no valve opens.", ge=0)] = 0.05
    wheel_gain_per_s2: Annotated[
        float, about("Wheel acceleration for each rad of signal.", gt=0)
    ] = 110.0
    error: Annotated[
        Literal["rotation", "euler"],
        about("`euler` is the thesis's form, which is unstable past 90° of roll."),
    ] = "rotation"


class Pd(HybridLaw[PdSettings]):
    """On each axis the signal is  s = e - Kᵣω.  Thrusters fire on its sign, and wheels follow it.

    The error e is the rotation vector to the target. About one axis it is the thesis's angle error.
    """

    name = "pd"
    Settings = PdSettings

    def thrust_directions(self, state: State, tracking: Tracking, axes: Axes) -> list[int]:
        dead_band = self.settings.dead_band
        return [outside(signal, dead_band) for signal in self._signals(state, tracking, axes)]

    def wheel_efforts(self, state: State, tracking: Tracking, axes: Axes) -> list[float]:
        gain = self.settings.wheel_gain_per_s2
        return [gain * signal for signal in self._signals(state, tracking, axes)]

    def stalled(self, state: State, tracking: Tracking, axes: Axes) -> bool:
        # With the thesis's settings, a body at rest 2.2° to 2.9° from its target is inside the dead
        # band but above the switch level. Its law would leave it there.
        error, dead_band = tracking.error_rad, self.settings.dead_band
        for axis in axes:
            if abs(error[axis]) > dead_band:
                return False
        signals = self._signals(state, tracking, axes)
        too_slow = sum(error[axis] * each for axis, each in zip(axes, signals, strict=True)) > 0.0
        return too_slow and max(map(abs, signals)) <= dead_band

    def _signals(self, state: State, tracking: Tracking, axes: Axes) -> list[float]:
        error, rate = tracking.error_rad, tracking.relative_rate_rad_s
        if self.settings.error == "euler":
            error = euler_difference(state.attitude, tracking.reference.attitude)
        rate_gain_s = self.settings.rate_gain_s
        return [error[axis] - rate_gain_s * rate[axis] for axis in axes]
