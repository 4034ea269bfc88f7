"""Small departures from a circular orbit (Bryson, section 1.2)."""

from math import cos, sin

from flight.astro.kepler import Motion, TurningFrame
from flight.maths.rotations import rotate
from flight.maths.vectors import Vec3, add, cross, scale


def relative_motion(offset_m: Vec3, velocity_m_s: Vec3, rate_rad_s: float, time_s: float) -> Motion:
    """Solves the Clohessy-Wiltshire equations,  x'' = 2nz',  y'' = -n²y,  z'' = 3n²z - 2nx'.

    x is ahead, y to the right and z down, and the derivatives are as seen in those turning axes.
    """
    (x0, y0, z0), (u0, v0, w0), n = offset_m, velocity_m_s, rate_rad_s
    c, s = cos(n * time_s), sin(n * time_s)
    mean_depth_m = 4.0 * z0 - 2.0 * u0 / n
    swing_m = z0 - mean_depth_m
    x = x0 + 1.5 * n * mean_depth_m * time_s + 2.0 * (swing_m * s + w0 / n * (1.0 - c))
    y, v = y0 * c + v0 / n * s, v0 * c - n * y0 * s
    z, w = mean_depth_m + swing_m * c + w0 / n * s, w0 * c - n * swing_m * s
    u = u0 + 2.0 * n * (z - z0)
    return Motion((x, y, z), (u, v, w), (2.0 * n * w, -n * n * y, 3.0 * n * n * z - 2.0 * n * u))


def in_inertial_axes(seen: Motion, frame: TurningFrame) -> Motion:
    """A motion that is seen in a turning frame, with its derivatives taken in inertial space."""
    position, velocity, acceleration = seen
    attitude, rate, rate_change = frame
    carried = cross(rate, position)
    apparent = add(cross(rate, add(scale(velocity, 2.0), carried)), cross(rate_change, position))
    return Motion(
        rotate(attitude, position),
        rotate(attitude, add(velocity, carried)),
        rotate(attitude, add(acceleration, apparent)),
    )
