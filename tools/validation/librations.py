"""How a free body rocks about the local vertical under gravity gradient (Bryson, section 1.4).

The simulated body is released 1° from the local vertical, and is followed for six orbits with no
control. Prony's method then finds the frequencies in its pitch or roll angle.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from config.orbit import Orbit
from config.schema import Vec3
from config.settings import Settings
from config.sim import Sim
from config.sim_environment import Environment
from config.vehicle import Body
from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import local_vertical
from flight.maths.rotations import from_rotation_vector, rotation_between, turn, unrotate
from flight.maths.vectors import radians
from sim_hal.world import World
from tools.studies.comparison import Comparison
from tools.validation._tolerance import within_pct

_SOURCE = "Bryson, librations"
_UNIT = "× orbit rate"
_ORBIT = Orbit(semi_major_axis_km=7000.0, inclination_deg=30.0)
_ORBITS = 6
_SAMPLES_PER_ORBIT = 20
_ROLL, _PITCH = 0, 1


def comparisons(*, full: bool) -> Iterator[Comparison]:
    roll, pitch, yaw = moments = (300.0, 400.0, 200.0)
    (measured,) = _frequencies(_rock(moments, (0.0, 1.0, 0.0))[:, _PITCH], modes=1)
    yield within_pct(
        _SOURCE,
        "pitch, Eq. 1.49",
        math.sqrt(3.0 * (roll - yaw) / pitch),
        measured,
        _UNIT,
        basis="closed_form",
    )

    slow, fast = _frequencies(_rock((200.0, 300.0, 200.0), (1.0, 0.0, 0.0))[:, _ROLL], modes=2)
    yield within_pct(
        _SOURCE, "roll and yaw, fast mode, problem 1.4.1", 1.523, fast, _UNIT, basis="paper"
    )
    yield within_pct(
        _SOURCE, "roll and yaw, slow mode, problem 1.4.1", 0.657, slow, _UNIT, basis="paper"
    )


def _rock(moments_kg_m2: Vec3, offset_deg: Vec3) -> NDArray[np.float64]:
    """Roll, pitch and yaw from the local vertical, after a release at rest in that frame."""
    roll, pitch, yaw = moments_kg_m2
    body = Body(((roll, 0.0, 0.0), (0.0, pitch, 0.0), (0.0, 0.0, yaw)))
    sim = Sim(environment=Environment(gravity_gradient=True))
    world = World(Settings(body, orbit=_ORBIT, sim=sim))
    plant, satellite = world.plant, Ephemeris(_ORBIT).satellite

    vertical, offset_rad = local_vertical(satellite.motion(0.0)), radians(offset_deg)
    plant.attitude = turn(vertical.attitude, offset_rad)
    plant.impose_rate(unrotate(from_rotation_vector(offset_rad), vertical.rate_rad_s))
    angles = []
    for sample in range(_ORBITS * _SAMPLES_PER_ORBIT):
        time_s = sample * satellite.period_s / _SAMPLES_PER_ORBIT
        world.advance_to(time_s)
        vertical = local_vertical(satellite.motion(time_s))
        angles.append(rotation_between(vertical.attitude, plant.attitude))
    return np.array(angles)


def _frequencies(angle: NDArray[np.float64], modes: int) -> list[float]:
    """In units of the orbit rate, slowest first, by Prony's method.

    A sum of m sinusoids obeys a linear recurrence of order 2m, whose roots are exp(±iωΔt).
    """
    windows = np.lib.stride_tricks.sliding_window_view(angle, 2 * modes + 1)
    weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
    steps_rad = np.sort(np.angle(np.roots([1.0, *-weights[::-1]])))[modes:]
    return [float(step) * _SAMPLES_PER_ORBIT / math.tau for step in steps_rad]
