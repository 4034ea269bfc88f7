"""Relative motion in a circular orbit (Bryson, section 1.2), and pointing at a neighbour.

Each mode of Eqs. 1.15 and 1.17 is given a size of 100 m, and is followed for one orbit. Our
solution of the linear equations is compared with his expression for the mode, and with the
difference of two Kepler orbits that start in the same states. The Kepler orbits differ from any
linear solution by terms in the square of the separation over the radius, which set the bound.

In the scenario `neighbour`, the true yaw axis is compared with the direction to a neighbour that is
on its own Kepler orbit, so that the error of the linear equations counts too.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from config.orbit import Orbit
from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import DisplacedOrbit
from flight.astro.relative_motion import relative_motion
from flight.loop import TickRecord
from flight.maths.directions import angle_between
from flight.maths.rotations import rotate, unrotate
from flight.maths.vectors import Vec3, add, cross, scale, sub
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison

_SOURCE = "Bryson, 1.2"
_SIZE_M = 100.0
_ACQUIRED_S = 300.0
#: His δx, δy and δz for each unit of the mode's constant, at the angle nt. Then their derivatives
#: by that angle at the start.
_MODES: dict[str, tuple[Callable[[float], Vec3], Vec3]] = {
    "ellipse": (lambda nt: (2.0 * math.cos(nt), 0.0, -math.sin(nt)), (0.0, 0.0, -1.0)),
    "ahead on the same orbit": (lambda _: (1.0, 0.0, 0.0), (0.0, 0.0, 0.0)),
    "drift on a lower orbit": (lambda nt: (nt, 0.0, 2.0 / 3.0), (1.0, 0.0, 0.0)),
    "cross-track": (lambda nt: (0.0, math.sin(nt + 1.0), 0.0), (0.0, math.cos(1.0), 0.0)),
}


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _modes()
    yield from _tracking({} if full else {"loop.rate_hz": 0.5})


def _modes() -> Iterator[Comparison]:
    sky = Ephemeris(Orbit(7000.0, inclination_deg=50.0, ascending_node_deg=20.0))
    n = sky.satellite.mean_motion_rad_s
    for name, (shape, slope) in _MODES.items():
        offset_m, velocity_m_s = scale(shape(0.0), _SIZE_M), scale(slope, _SIZE_M * n)
        line_m, from_bryson_m, from_kepler_m = _kepler_line(sky, offset_m, velocity_m_s), 0.0, 0.0
        for time_s in np.linspace(0.0, sky.satellite.period_s, 100).tolist():
            ours_m = relative_motion(offset_m, velocity_m_s, n, time_s).position_m
            kepler_m = unrotate(sky.local_vertical(time_s).attitude, line_m(time_s))
            from_bryson_m = max(from_bryson_m, math.dist(ours_m, scale(shape(n * time_s), _SIZE_M)))
            from_kepler_m = max(from_kepler_m, math.dist(ours_m, kepler_m))
        case = f"{name}: farthest from"
        yield Comparison.at_most(
            _SOURCE, f"{case} his mode", 1e-9, from_bryson_m, "m", "closed_form"
        )
        yield Comparison.at_most(
            _SOURCE, f"{case} two Kepler orbits", 0.2, from_kepler_m, "m", "closed_form"
        )


def _kepler_line(sky: Ephemeris, offset_m: Vec3, velocity_m_s: Vec3) -> Callable[[float], Vec3]:
    """The vector to a neighbour on its own Kepler orbit, in J2000 axes."""
    inertial_m_s = add(velocity_m_s, cross(sky.local_vertical(0.0).rate_rad_s, offset_m))
    other = DisplacedOrbit(sky.satellite, offset_m, inertial_m_s)
    return lambda t: sub(other.motion(t).position_m, sky.satellite.motion(t).position_m)


def _tracking(overrides: dict[str, float]) -> Iterator[Comparison]:
    settings = load_scenario("neighbour", overrides).settings
    assert settings.orbit
    start = settings.guidance["neighbour"]
    line_m = _kepler_line(Ephemeris(settings.orbit), start["offset_m"], start["velocity_m_s"])
    errors_deg = []

    def note(record: TickRecord) -> None:
        if record.truth and (time_s := record.output.telemetry.time_s) >= _ACQUIRED_S:
            boresight = rotate(record.truth.quaternion_xyzw, (0.0, 0.0, 1.0))
            errors_deg.append(math.degrees(angle_between(boresight, line_m(time_s))))

    score, source = simulate(settings, [note]), "neighbour"
    yield Comparison.at_most(source, "final error from the target", 0.1, score.final_error_deg, "°")
    case = f"worst angle from the Kepler neighbour, from {_ACQUIRED_S:g} s on"
    yield Comparison.at_most(source, case, 0.1, max(errors_deg), "°")
