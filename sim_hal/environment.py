"""Gravity gradient, solar pressure and a stated torque, as disturbances of the plant."""

import math
from collections.abc import Sequence
from functools import lru_cache

from config.settings import Settings
from config.sim_environment import Face, OrbitTorque
from flight.astro.ephemeris import ASTRONOMICAL_UNIT_M, EARTH_GRAVITY_M3_S2, Ephemeris, in_shadow
from flight.maths.rotations import Quat, unrotate
from flight.maths.vectors import ZERO, Mat3, Vec3, add, cross, norm, scale, sub, transform, unit
from sim_hal.plant import Disturbance

#: At one astronomical unit: the IAU's nominal irradiance, over the speed of light.
SOLAR_PRESSURE_PA = 1361.0 / 299_792_458.0


def orbit_disturbances(settings: Settings, inertia_kg_m2: Mat3) -> list[Disturbance]:
    """Those that `[sim.environment]` switches on."""
    if settings.orbit is None:
        return []
    wanted, sky = settings.sim.environment, Ephemeris(settings.orbit, settings.sim.orbit)
    found: list[Disturbance] = []
    if wanted.gravity_gradient:
        found.append(GravityGradient(sky, inertia_kg_m2))
    if wanted.solar_pressure:
        found.append(SolarPressure(sky, wanted.faces))
    if wanted.torque:
        found.append(_stated_torque(sky, wanted.torque))
    return found


def _stated_torque(sky: Ephemeris, torque: OrbitTorque) -> Disturbance:
    rate = sky.satellite.mean_motion_rad_s
    steady, swing = torque.steady_n_m, torque.swing_n_m
    return lambda time_s, _attitude, _rate: add(steady, scale(swing, math.sin(rate * time_s)))


class GravityGradient:
    """τ = 3μ r × J r / |r|⁵,  with r from the Earth's centre."""

    def __init__(self, sky: Ephemeris, inertia_kg_m2: Mat3) -> None:
        self._satellite = sky.satellite
        self._inertia_kg_m2 = inertia_kg_m2
        # The integrator asks for each time twice running.
        self._field = lru_cache(maxsize=1)(self._find_field)

    def __call__(self, time_s: float, attitude: Quat, _rate_rad_s: Vec3) -> Vec3:
        up, strength_per_s2 = self._field(time_s)
        up = unrotate(attitude, up)
        return scale(cross(up, transform(self._inertia_kg_m2, up)), strength_per_s2)

    def _find_field(self, time_s: float) -> tuple[Vec3, float]:
        """The direction away from the Earth, and  3μ / |r|³."""
        position_m = self._satellite.motion(time_s).position_m
        return unit(position_m), 3.0 * EARTH_GRAVITY_M3_S2 / norm(position_m) ** 3


class SolarPressure:
    """Each lit face feels  F = -P A cos θ ((1 - ρs) s + 2 (ρs cos θ + ρd / 3) n)  at its centre.

    s points to the Sun, n is the outward normal, and cos θ = n·s. No face shades another.
    """

    def __init__(self, sky: Ephemeris, faces: Sequence[Face]) -> None:
        self._sky = sky
        self._faces = [(face, unit(face.normal)) for face in faces]
        self._sunlight = lru_cache(maxsize=1)(self._find_sunlight)

    def __call__(self, time_s: float, attitude: Quat, _rate_rad_s: Vec3) -> Vec3:
        sunward, pressure_pa = self._sunlight(time_s)
        if not pressure_pa:
            return ZERO
        sx, sy, sz = unrotate(attitude, sunward)
        torque = ZERO
        for face, (nx, ny, nz) in self._faces:
            cosine = nx * sx + ny * sy + nz * sz
            if cosine > 0.0:
                push_n = -pressure_pa * face.area_m2 * cosine
                s = push_n * (1.0 - face.specular)
                n = push_n * 2.0 * (face.specular * cosine + face.diffuse / 3.0)
                force_n = s * sx + n * nx, s * sy + n * ny, s * sz + n * nz
                torque = add(torque, cross(face.centre_m, force_n))
        return torque

    def _find_sunlight(self, time_s: float) -> tuple[Vec3, float]:
        """The direction of the Sun, and its light's pressure."""
        position_m = self._sky.satellite.motion(time_s).position_m
        sun_m = self._sky.sun.motion(time_s).position_m
        if in_shadow(position_m, sun_m):
            return ZERO, 0.0
        line_m = sub(sun_m, position_m)
        return unit(line_m), SOLAR_PRESSURE_PA * (ASTRONOMICAL_UNIT_M / norm(line_m)) ** 2
