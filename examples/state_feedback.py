"""A lab's own law: linear state feedback on the wheels. `lqr.py` designs its gain."""

from typing import Annotated

import numpy as np

from simsat import Demand, Law, Section, SettingsError, State, Tracking, about

Row = tuple[float, float, float, float, float, float]


class FeedbackSettings(Section, frozen=True):
    gain: Annotated[
        tuple[Row, ...], about("K: a row for each wheel, by three angles and then three rates.")
    ] = ()
    trim_rad_s2: Annotated[
        tuple[float, ...], about("u₀: each wheel's acceleration at the target. Empty: none.")
    ] = ()


class StateFeedback(Law[FeedbackSettings]):
    """u = u₀ - Kx,  where u is the wheels' accelerations, and x the departure from the target."""

    Settings = FeedbackSettings

    def setup(self) -> None:
        wheels = len(self.vehicle.wheel_axes)
        if len(self.settings.gain) != wheels:
            raise SettingsError("gain", f"give a row for each of the {wheels} wheels")
        self._gain = np.array(self.settings.gain)
        self._trim = np.array(self.settings.trim_rad_s2 or [0.0] * wheels)

    def control(self, state: State, tracking: Tracking) -> Demand:
        # The error is the turn still to make, so the departure from the target is its opposite.
        x = np.concatenate([np.negative(tracking.error_rad), tracking.relative_rate_rad_s])
        return Demand(wheel_accelerations_rad_s2=tuple(self._trim - self._gain @ x))
