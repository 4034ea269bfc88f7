"""The vehicle's orbit about the Earth. With one, the reference frame is J2000 equatorial."""

from datetime import UTC, datetime
from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, about

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_SURFACE_KM = 6378.137
#: The Earth's sphere of influence, past which the Sun rules the motion.
_FARTHEST_KM = 925_000.0


class Station(Section, frozen=True):
    latitude_deg: Annotated[float, about("Geodetic latitude, north positive.", ge=-90, le=90)]
    longitude_deg: Annotated[float, about("Longitude, east positive.", ge=-180, le=360)]


class Orbit(Section, frozen=True):
    semi_major_axis_km: Annotated[
        float, about("Measured from the Earth's centre.", gt=0, le=_FARTHEST_KM)
    ]
    eccentricity: Annotated[float, about("Zero for a circle.", ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[float, about("Tilt from the equator.", ge=0, le=180)] = 0.0
    ascending_node_deg: Annotated[float, about("Right ascension of the ascending node.")] = 0.0
    argument_of_perigee_deg: Annotated[float, about("From the node to perigee.")] = 0.0
    mean_anomaly_deg: Annotated[float, about("At the epoch.")] = 0.0
    epoch: Annotated[
        datetime, about("When the run starts and the elements hold. UTC, if no zone is given.")
    ] = _J2000
    station: Station | None = None

    def __post_init__(self) -> None:
        perigee_km = self.semi_major_axis_km * (1.0 - self.eccentricity)
        if perigee_km <= _SURFACE_KM:
            raise SettingsError(
                "semi_major_axis_km",
                f"perigee is {perigee_km:g} km from the Earth's centre, and so underground; "
                f"add the Earth's radius ({_SURFACE_KM} km), or lessen the eccentricity",
            )
        if not 1900 <= self.epoch.year <= 2100:
            raise SettingsError("epoch", "the Sun's place is known only from 1900 to 2100")

    @property
    def epoch_j2000_s(self) -> float:
        """Seconds from noon on 1 January 2000 to the epoch."""
        return (self.epoch.replace(tzinfo=self.epoch.tzinfo or UTC) - _J2000).total_seconds()


def require_orbit(orbit: Orbit | None, user: str) -> Orbit:
    if orbit is None:
        raise SettingsError(
            "orbit", f"{user} needs an orbit; add an [orbit] table with semi_major_axis_km"
        )
    return orbit
