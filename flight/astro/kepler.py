"""Two-body motion, and the local-vertical frame that goes round with it."""

from math import copysign, cos, pi, remainder, sin, sqrt, tau
from typing import NamedTuple

from flight.maths.rotations import Quat, from_axes, from_euler, multiply, rotate
from flight.maths.vectors import Vec3, cross, dot, norm, scale, sub

_MAX_ITERATIONS = 50


class Motion(NamedTuple):
    """Of a point, in the inertial frame."""

    position_m: Vec3
    velocity_m_s: Vec3
    acceleration_m_s2: Vec3

    def seen_from(self, origin: "Motion") -> "Motion":
        return Motion(*map(sub, self, origin))


class TurningFrame(NamedTuple):
    """An attitude, with its rate and the rate's derivative in its own axes."""

    attitude: Quat
    rate_rad_s: Vec3
    acceleration_rad_s2: Vec3


class KeplerOrbit:
    """The solution of  r'' = -n² a³ r / |r|³  on an ellipse, with time from the epoch."""

    def __init__(
        self,
        *,
        semi_major_axis_m: float,
        mean_motion_rad_s: float,
        eccentricity: float,
        inclination_rad: float,
        ascending_node_rad: float,
        argument_of_perigee_rad: float,
        mean_anomaly_rad: float,
    ) -> None:
        self.mean_motion_rad_s = mean_motion_rad_s
        self.period_s = tau / mean_motion_rad_s
        self._eccentricity = eccentricity
        self._mean_anomaly_rad = mean_anomaly_rad
        plane = multiply(
            from_euler(ascending_node_rad, 0.0, inclination_rad),
            from_euler(argument_of_perigee_rad, 0.0, 0.0),
        )
        self._major_m = rotate(plane, (semi_major_axis_m, 0.0, 0.0))
        self._minor_m = rotate(plane, (0.0, semi_major_axis_m * sqrt(1.0 - eccentricity**2), 0.0))

    def motion(self, time_s: float) -> Motion:
        e, n = self._eccentricity, self.mean_motion_rad_s
        anomaly = eccentric_anomaly(self._mean_anomaly_rad + n * time_s, e)
        c, s = cos(anomaly), sin(anomaly)
        (ax, ay, az), (bx, by, bz) = self._major_m, self._minor_m
        nearness = 1.0 / (1.0 - e * c)  # a / |r|
        x, y, z = (c - e) * ax + s * bx, (c - e) * ay + s * by, (c - e) * az + s * bz
        u, v, pull = -n * nearness * s, n * nearness * c, -n * n * nearness**3
        return Motion(
            (x, y, z),
            (u * ax + v * bx, u * ay + v * by, u * az + v * bz),
            (pull * x, pull * y, pull * z),
        )


def eccentric_anomaly(mean_anomaly_rad: float, eccentricity: float) -> float:
    """Solves  E - e sin E = M  by Newton's method, for E within ±π."""
    signed = remainder(mean_anomaly_rad, tau)
    mean = abs(signed)
    # The function is convex up to π, so from a start above the root each step stays above it.
    anomaly = min(mean + eccentricity, pi)
    for _ in range(_MAX_ITERATIONS):
        step = (anomaly - eccentricity * sin(anomaly) - mean) / (1.0 - eccentricity * cos(anomaly))
        anomaly -= step
        if step < 1e-10:
            break
    return copysign(anomaly, signed)


def local_vertical(satellite: Motion) -> TurningFrame:
    """The frame with z down, y against the orbit's normal, and x ahead along the horizon.

    It turns about -y at  |r × v| / r²,  and two-body motion keeps |r × v| constant.
    """
    position, velocity, _ = satellite
    normal = cross(position, velocity)
    radius_m, sweep_m2_s = norm(position), norm(normal)
    down, right = scale(position, -1.0 / radius_m), scale(normal, -1.0 / sweep_m2_s)
    rate = sweep_m2_s / radius_m**2
    slowing = 2.0 * rate * dot(position, velocity) / radius_m**2
    attitude = from_axes(cross(right, down), right, down)
    return TurningFrame(attitude, (0.0, -rate, 0.0), (0.0, slowing, 0.0))
