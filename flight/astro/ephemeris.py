"""Where the satellite, the Sun and a ground station are, from the Earth's centre in J2000 axes.

The Earth turns about a fixed pole, which leaves out 20 arcsec of precession a year from 2000.
"""

from math import cos, radians, sin, sqrt, tau
from typing import Protocol

from flight.astro.kepler import KeplerOrbit, Motion
from flight.maths.vectors import Vec3, cross, dot, norm

# WGS 84.
EARTH_GRAVITY_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6_378_137.0
_EARTH_FLATTENING = 1.0 / 298.257223563

# The Earth rotation angle (IAU 2000).
_EARTH_ANGLE_AT_J2000_RAD = tau * 0.7790572732640
EARTH_RATE_RAD_S = tau * 1.00273781191135448 / 86_400.0

ASTRONOMICAL_UNIT_M = 149_597_870_700.0
_CENTURY_S = 36_525 * 86_400.0


class Elements(Protocol):
    """What is needed of the `[orbit]` settings."""

    @property
    def semi_major_axis_km(self) -> float: ...
    @property
    def eccentricity(self) -> float: ...
    @property
    def inclination_deg(self) -> float: ...
    @property
    def ascending_node_deg(self) -> float: ...
    @property
    def argument_of_perigee_deg(self) -> float: ...
    @property
    def mean_anomaly_deg(self) -> float: ...
    @property
    def epoch_j2000_s(self) -> float: ...


class Ephemeris:
    """`satellite.motion(time_s)` and `sun.motion(time_s)`, with time counted from the epoch."""

    def __init__(self, orbit: Elements) -> None:
        axis_m = 1e3 * orbit.semi_major_axis_km
        self.satellite = KeplerOrbit(
            semi_major_axis_m=axis_m,
            mean_motion_rad_s=sqrt(EARTH_GRAVITY_M3_S2 / axis_m**3),
            eccentricity=orbit.eccentricity,
            inclination_rad=radians(orbit.inclination_deg),
            ascending_node_rad=radians(orbit.ascending_node_deg),
            argument_of_perigee_rad=radians(orbit.argument_of_perigee_deg),
            mean_anomaly_rad=radians(orbit.mean_anomaly_deg),
        )
        self.sun = _apparent_orbit_of_sun(orbit.epoch_j2000_s)

    def in_eclipse(self, time_s: float) -> bool:
        return in_shadow(
            self.satellite.motion(time_s).position_m, self.sun.motion(time_s).position_m
        )


class GroundStation:
    """A point at sea level on the turning Earth."""

    def __init__(self, latitude_deg: float, longitude_deg: float, epoch_j2000_s: float) -> None:
        latitude = radians(latitude_deg)
        squash = (1.0 - _EARTH_FLATTENING) ** 2
        normal_m = EARTH_RADIUS_M / sqrt(cos(latitude) ** 2 + squash * sin(latitude) ** 2)
        self._from_axis_m = normal_m * cos(latitude)
        self._north_m = normal_m * squash * sin(latitude)
        greenwich_rad = (_EARTH_ANGLE_AT_J2000_RAD + EARTH_RATE_RAD_S * epoch_j2000_s) % tau
        self._start_rad = greenwich_rad + radians(longitude_deg)

    def motion(self, time_s: float) -> Motion:
        rate = EARTH_RATE_RAD_S
        angle = self._start_rad + rate * time_s
        x, y = self._from_axis_m * cos(angle), self._from_axis_m * sin(angle)
        return Motion(
            (x, y, self._north_m),
            (-rate * y, rate * x, 0.0),
            (-rate * rate * x, -rate * rate * y, 0.0),
        )


def in_shadow(position_m: Vec3, sun_m: Vec3) -> bool:
    """Whether a point is in the Earth's shadow, taken as a cylinder with no penumbra."""
    behind = dot(position_m, sun_m) < 0.0
    return behind and norm(cross(position_m, sun_m)) < EARTH_RADIUS_M * norm(sun_m)


def _apparent_orbit_of_sun(epoch_j2000_s: float) -> KeplerOrbit:
    """The Earth's mean elements (Standish), turned half a circle. Good to about 0.01°."""
    centuries = epoch_j2000_s / _CENTURY_S
    degrees_a_century = 35_999.37245
    longitude_deg = 280.46457 + degrees_a_century * centuries
    perigee_deg = 282.93768 + 0.32327 * centuries
    return KeplerOrbit(
        semi_major_axis_m=ASTRONOMICAL_UNIT_M,
        mean_motion_rad_s=radians(degrees_a_century) / _CENTURY_S,
        eccentricity=0.01671123 - 0.00004392 * centuries,
        inclination_rad=radians(23.43928),
        ascending_node_rad=0.0,
        argument_of_perigee_rad=radians(perigee_deg),
        mean_anomaly_rad=radians(longitude_deg - perigee_deg),
    )
