"""The Earth's orientation, the Sun and two-line element sets, on real dates.

The SGP4 cases are those of Vallado, Crawford, Hujsak and Kelso (2006), as the sgp4 package ships
them with their expected states. Each set that `[orbit]` accepts is read through the settings, and
our state is turned back into SGP4's own frame to be compared. The three that it refuses have a
wrong checksum. Their worked example in J2000 axes checks the change of frame.

The station and the Sun in 2026 are compared with other routes through ERFA than the one that we
use: the older IAU 1976 and 1980 theories with sidereal time, and its ephemeris of the Earth. Both
sides take UTC for UT1, so these rows do not show the error from that, which can reach 420 m.
"""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from importlib.resources import files

import erfa
import numpy as np

from config.errors import SettingsError
from config.orbit import Orbit, Station
from config.tle import tle_epoch
from flight.astro.earth import DAY_S, J2000_JULIAN_DATE, j2000_from_teme
from flight.astro.ephemeris import Ephemeris
from flight.maths.directions import angle_between
from flight.maths.vectors import vec3
from tools.studies.comparison import Comparison

_SGP4 = "Vallado et al. 2006"
#: The first of their satellites, three days after its epoch.
_EXAMPLE_J2000_KM = (-9059.9415541, 4659.6971990, 813.9569402)
_DATE = datetime(2026, 3, 20, 12, tzinfo=UTC)
_SITE = Station(28.467, -80.467)


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _element_sets()
    orbit = Orbit(7000.0, epoch=_DATE, station=_SITE)
    sky, days = Ephemeris(orbit), orbit.epoch_j2000_s / DAY_S
    assert sky.station
    for hours in (0, 30):
        expected_m = _classical_station_m(days + hours / 24.0)
        apart_m = math.dist(sky.station.motion(3600.0 * hours).position_m, expected_m)
        case = f"station in 2026, {hours} h into a run, from the older theory"
        yield Comparison.at_most("ERFA", case, 20.0, apart_m, "m", "closed_form")
    worst_rad = 0.0
    for day in range(0, 365, 5):
        earth_au = erfa.epv00(J2000_JULIAN_DATE, days + day)[0]["p"]
        sun_m = sky.sun.motion(day * DAY_S).position_m
        worst_rad = max(worst_rad, angle_between(sun_m, vec3(-earth_au)))
    case = "the Sun's direction, worst of a year from 2026"
    yield Comparison.at_most("ERFA", case, 0.01, math.degrees(worst_rad), "°", "closed_form")


def _classical_station_m(days: float) -> list[float]:
    date = J2000_JULIAN_DATE, days
    place_m = erfa.gd2gc(1, math.radians(_SITE.longitude_deg), math.radians(_SITE.latitude_deg), 0)
    return list(erfa.rz(erfa.gst94(*date), erfa.pnm80(*date)).T @ place_m)


def _element_sets() -> Iterator[Comparison]:
    cases, position_m, velocity_m_s = list(_published_cases()), [], []
    sets = 0
    for tle, rows in cases:
        try:
            orbit = Orbit(tle=tle)
            satellite = Ephemeris(orbit).satellite
        except SettingsError:
            continue
        sets += 1
        to_j2000 = np.array(j2000_from_teme(orbit.epoch_j2000_s))
        for minutes, *state_km in rows:
            ours = np.array(satellite.motion(60.0 * minutes)[:2]) @ to_j2000
            apart = np.linalg.norm(ours - 1e3 * np.reshape(state_km, (2, 3)), axis=1)
            position_m.append(apart[0])
            velocity_m_s.append(apart[1])
    yield Comparison.at_least(_SGP4, f"sets accepted, of {len(cases)}", 30, sets, "")
    case = f"worst of {len(position_m)} states"
    yield Comparison.at_most(_SGP4, f"position, {case}", 0.1, max(position_m), "m", "closed_form")
    yield Comparison.at_most(
        _SGP4, f"velocity, {case}", 1e-4, max(velocity_m_s), "m/s", "closed_form"
    )

    tle = cases[0][0]
    later = Ephemeris(Orbit(tle=tle, epoch=tle_epoch(tle) + timedelta(days=3))).satellite
    apart_m = math.dist(later.motion(0.0).position_m, np.multiply(_EXAMPLE_J2000_KM, 1e3))
    yield Comparison.at_most(_SGP4, "from their example in J2000", 5.0, apart_m, "m", "closed_form")


def _published_cases() -> Iterator[tuple[tuple[str, str], list[list[float]]]]:
    """Each set, with its rows of minutes from the epoch, position and velocity."""
    sets, states = (
        files("sgp4").joinpath(name).read_text() for name in ("SGP4-VER.TLE", "tcppver.out")
    )
    lines = [line[:69] for line in sets.splitlines() if not line.startswith("#")]
    tables: list[list[list[float]]] = []
    for line in states.splitlines():
        if line.rstrip().endswith("xx"):
            tables.append([])
        else:
            tables[-1].append([float(word) for word in line.split()[:7]])
    return zip(zip(lines[::2], lines[1::2], strict=True), tables, strict=True)
