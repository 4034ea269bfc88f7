"""The orbit of a two-line element set."""

from collections.abc import Sequence
from math import tau

from config.errors import SettingsError
from config.tle import tle_lines
from flight.astro.earth import DAY_S, J2000_JULIAN_DATE, j2000_from_teme
from flight.astro.kepler import EARTH_GRAVITY_M3_S2, Motion
from flight.maths.vectors import norm, scale, transform


class Sgp4Orbit:
    """SGP4's position and velocity, in J2000 axes. The acceleration is the two-body part alone."""

    def __init__(self, tle: str | Sequence[str], epoch_j2000_s: float) -> None:
        from sgp4.api import SGP4_ERRORS, Satrec  # noqa: PLC0415 (only for a vehicle with a tle)

        self._model, self._errors = Satrec.twoline2rv(*tle_lines(tle)), SGP4_ERRORS
        self._epoch_days = epoch_j2000_s / DAY_S
        self._to_j2000 = j2000_from_teme(epoch_j2000_s)
        self.motion(0.0)  # a set that is no good at the epoch is refused before the flight
        self.mean_motion_rad_s: float = self._model.no_kozai / 60.0
        self.period_s = tau / self.mean_motion_rad_s
        self.eccentricity: float = self._model.ecco

    def motion(self, time_s: float) -> Motion:
        days = self._epoch_days + time_s / DAY_S
        error, position_km, velocity_km_s = self._model.sgp4(J2000_JULIAN_DATE, days)
        if error:
            raise SettingsError(
                "orbit.tle",
                f"SGP4 fails {time_s:g} s into the run ({self._errors[error]}); "
                "use a set whose own epoch is near orbit.epoch, or a shorter run",
            )
        position_m = transform(self._to_j2000, scale(position_km, 1e3))
        return Motion(
            position_m,
            transform(self._to_j2000, scale(velocity_km_s, 1e3)),
            scale(position_m, -EARTH_GRAVITY_M3_S2 / norm(position_m) ** 3),
        )
