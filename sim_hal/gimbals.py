"""The simulated gimbal drives of control moment gyros."""

from collections.abc import Sequence

from config.vehicle import Gimbals
from flight.maths.vectors import clamp
from sim_hal.plant import Plant


class SimGimbals:
    """Rate-commanded, within the rate limit. The gimbals' own inertia is left out."""

    def __init__(self, gimbals: Gimbals, plant: Plant) -> None:
        self._plant = plant
        self._max_rate_rad_s = gimbals.max_rate_rad_s
        self._rates_rad_s: Sequence[float] = [0.0] * len(gimbals.axes)

    def read(self) -> tuple[float, ...]:
        return self._plant.gimbal_angles_rad

    def command(self, rates_rad_s: Sequence[float]) -> None:
        self._rates_rad_s = rates_rad_s

    def angles_after(self, duration_s: float) -> tuple[float, ...]:
        return tuple(
            angle + clamp(rate, self._max_rate_rad_s) * duration_s
            for angle, rate in zip(self._plant.gimbal_angles_rad, self._rates_rad_s, strict=True)
        )
