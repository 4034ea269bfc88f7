"""The Earth's shape and orientation, from ERFA (IAU 2006 precession, IAU 2000A nutation).

UTC stands for UT1, which is within 0.9 s of it, or 420 m at the equator. Polar motion, about 10 m,
is left out. The pole is held where it is at the epoch, from which it strays by about 4 m a day.
ERFA is imported only when it is needed, which is never for a vehicle that is not in orbit.
"""

from math import cos, radians, sin, tau

from flight.astro.kepler import Motion
from flight.maths.vectors import Mat3, Vec3, mat3, scale, transform

EARTH_RADIUS_M = 6_378_137.0  # WGS 84
EARTH_RATE_RAD_S = tau * 1.00273781191135448 / 86_400.0

J2000_JULIAN_DATE = 2_451_545.0
DAY_S = 86_400.0
_WGS_84 = 1


class GroundStation:
    """A point at sea level on the turning Earth."""

    def __init__(self, latitude_deg: float, longitude_deg: float, epoch_j2000_s: float) -> None:
        import erfa  # noqa: PLC0415

        self._latitude_rad, self._longitude_rad = radians(latitude_deg), radians(longitude_deg)
        place_m = erfa.gd2gc(_WGS_84, 0.0, self._latitude_rad, 0.0)
        self._from_axis_m, _, self._north_m = place_m.tolist()
        self._to_j2000 = j2000_from_earth_fixed(epoch_j2000_s)

    def motion(self, time_s: float) -> Motion:
        rate, axes = EARTH_RATE_RAD_S, self._to_j2000
        x, y, _ = scale(self._meridian(time_s), self._from_axis_m)
        return Motion(
            transform(axes, (x, y, self._north_m)),
            transform(axes, (-rate * y, rate * x, 0.0)),
            transform(axes, (-rate * rate * x, -rate * rate * y, 0.0)),
        )

    def zenith(self, time_s: float) -> Vec3:
        x, y, _ = scale(self._meridian(time_s), cos(self._latitude_rad))
        return transform(self._to_j2000, (x, y, sin(self._latitude_rad)))

    def _meridian(self, time_s: float) -> Vec3:
        angle = self._longitude_rad + EARTH_RATE_RAD_S * time_s
        return cos(angle), sin(angle), 0.0


def j2000_from_earth_fixed(j2000_s: float) -> Mat3:
    import erfa  # noqa: PLC0415

    date = J2000_JULIAN_DATE, j2000_s / DAY_S
    # The first date should be TT, but in the minute by which that differs the pole moves 3 mm.
    return mat3(erfa.c2t06a(*date, *date, 0.0, 0.0).T.tolist())


def j2000_from_teme(j2000_s: float) -> Mat3:
    """SGP4's frame, of the true equator and mean equinox, is the Earth's turned back by GMST."""
    import erfa  # noqa: PLC0415

    sidereal_rad = erfa.gmst82(J2000_JULIAN_DATE, j2000_s / DAY_S)
    return mat3((j2000_from_earth_fixed(j2000_s) @ erfa.rz(sidereal_rad, erfa.ir())).tolist())
