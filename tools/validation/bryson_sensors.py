"""The V-slit Sun sensor and the orbital gyrocompass of Bryson's chapter 2.

His table relates the delay between the two slits' pulses to the Sun's angle from the spin axis. It
is checked both ways: the slit equation turns each delay into an angle, and a simulated spinner,
whose slits know nothing of that equation, turns each angle into a delay. The gyrocompass's poles
are fitted to the true roll and yaw errors of a flight without noise. Its gains are designed to put
both at -n, where n is the orbit rate (Eq. 2.12).
"""

import math
from collections.abc import Iterator

import numpy as np

from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import local_vertical
from flight.loop import TickRecord
from flight.maths.directions import across
from flight.maths.rotations import (
    from_axes,
    from_euler,
    multiply,
    rotate,
    rotation_between,
    unrotate,
)
from flight.maths.slit import sun_at_second_slit
from flight.maths.vectors import unit
from sim_hal.world import World
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison

_SPIN_RAD_S = 16.96
_SLIT_RAD = math.radians(35.0)
#: The time between the slits' pulses in ms, and the Sun's angle from the spin axis in degrees.
_SLIT_TABLE = ((0.0, 129.3), (11.48, 120.0), (36.01, 90.0), (73.05, 50.0))
#: Half the table's last digit of angle, and the time that it is worth at the steepest row.
_ANGLE_TOLERANCE_DEG, _TIME_TOLERANCE_MS = 0.05, 0.08


def comparisons(*, full: bool) -> Iterator[Comparison]:
    source = "Bryson, 2.2.2"
    for delay_ms, angle_deg in _SLIT_TABLE:
        sun = sun_at_second_slit(_SPIN_RAD_S * delay_ms / 1e3, _SLIT_RAD, _SLIT_RAD)
        case, found_deg = f"Sun angle from {delay_ms:g} ms", math.degrees(math.acos(sun[2]))
        yield Comparison.within(
            source, case, angle_deg, found_deg, _ANGLE_TOLERANCE_DEG, "°", "paper"
        )
        case, found_ms = f"simulated slits' delay at {angle_deg:g}°", _slit_delay_ms(angle_deg)
        yield Comparison.within(source, case, delay_ms, found_ms, _TIME_TOLERANCE_MS, "ms", "paper")

    source = "Bryson, 2.3"
    for number, pole in enumerate(_gyrocompass_poles(), 1):
        yield Comparison.within(
            source, f"gyrocompass pole {number}, real", -1.0, pole.real, 0.01, "n", "closed_form"
        )
        yield Comparison.within(
            source, f"gyrocompass pole {number}, imaginary", 0, pole.imag, 0.01, "n", "closed_form"
        )


def _slit_delay_ms(angle_deg: float) -> float | None:
    """Spins the simulated vehicle about an axis at this angle from the Sun."""
    settings = load_scenario("spinner", {"sim.optics.sun.noise_scale": 0}).settings
    assert settings.orbit
    world, sky = World(settings), Ephemeris(settings.orbit)
    sun = unit(sky.sun.motion(0.0).seen_from(sky.satellite.motion(0.0)).position_m)
    tilt = from_euler(0.0, math.radians(angle_deg), 0.0)
    world.plant.attitude = multiply(from_axes(*across(sun), sun), tilt)
    hardware = world.hardware()
    for tick in range(40):
        world.advance_to(tick * settings.loop.period_s)
        for seen in hardware.read(tick).sightings:
            if seen.sensor == "sun":
                x, y, _ = seen.direction_sensor
                return 1e3 * math.atan2(-y, x) / _SPIN_RAD_S
    return None


def _gyrocompass_poles() -> list[complex]:
    """Fits  x ← A x  to the true roll and yaw errors of a noiseless flight. Poles are over n."""
    overrides = {
        "orbit.eccentricity": 0,
        "run.duration_s": 4000,
        "sim.start_attitude_deg": [-54.087, -57.017, -89.926],  # near enough to be linear
        "sim.start_rate_deg_s": [0, -0.062, 0],
        "sim.gyro.bias_deg_s": [0, 0, 0],
        "sim.optics.earth.noise_scale": 0,
    }
    settings = load_scenario("gyrocompass", overrides).settings
    assert settings.orbit
    satellite, errors = Ephemeris(settings.orbit).satellite, []

    def note(record: TickRecord) -> None:
        now, truth = record.output.telemetry, record.truth
        assert truth
        error = rotation_between(truth.quaternion_xyzw, now.quaternion_xyzw)
        level = local_vertical(satellite.motion(now.time_s)).attitude
        roll, _, yaw = unrotate(level, rotate(truth.quaternion_xyzw, error))
        errors.append((roll, yaw))

    simulate(settings, [note])
    step = np.linalg.lstsq(errors[:-1], errors[1:])[0]
    step_rad = satellite.mean_motion_rad_s * settings.loop.period_s
    return [complex(pole) for pole in np.log(np.linalg.eigvals(step) + 0j) / step_rad]
