"""Two-body motion, and the local-vertical frame that goes round with it."""

from math import atan2, copysign, cos, hypot, pi, remainder, sin, sqrt, tau
from typing import NamedTuple, Protocol

from flight.maths.rotations import Quat, from_axes, from_euler, multiply, rotate
from flight.maths.vectors import Vec3, add, cross, dot, norm, scale, sub, unit

EARTH_GRAVITY_M3_S2 = 3.986004418e14  # WGS 84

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


class Trajectory(Protocol):
    """A path round the Earth, with time from the epoch."""

    mean_motion_rad_s: float
    period_s: float
    eccentricity: float

    def motion(self, time_s: float) -> Motion: ...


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
        self.eccentricity = eccentricity
        self._mean_anomaly_rad = mean_anomaly_rad
        plane = multiply(
            from_euler(ascending_node_rad, 0.0, inclination_rad),
            from_euler(argument_of_perigee_rad, 0.0, 0.0),
        )
        self._major_m = rotate(plane, (semi_major_axis_m, 0.0, 0.0))
        self._minor_m = rotate(plane, (0.0, semi_major_axis_m * sqrt(1.0 - eccentricity**2), 0.0))

    def motion(self, time_s: float) -> Motion:
        e, n = self.eccentricity, self.mean_motion_rad_s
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


def orbit_through(position_m: Vec3, velocity_m_s: Vec3) -> KeplerOrbit:
    """The Earth orbit that has this state at the epoch. Raises `ValueError` if it is no ellipse."""
    radius_m, momentum = norm(position_m), cross(position_m, velocity_m_s)
    inverse_axis = 2.0 / radius_m - dot(velocity_m_s, velocity_m_s) / EARTH_GRAVITY_M3_S2
    if not (inverse_axis > 0.0 and any(momentum)):
        raise ValueError("the orbit is not an ellipse")
    # e cos E and e sin E, which stay well defined on a circle, where perigee does not.
    e_cos = 1.0 - radius_m * inverse_axis
    e_sin = dot(position_m, velocity_m_s) * sqrt(inverse_axis / EARTH_GRAVITY_M3_S2)
    e, anomaly = hypot(e_cos, e_sin), atan2(e_sin, e_cos)
    past_perigee = atan2(sqrt(1.0 - e * e) * sin(anomaly), cos(anomaly) - e)
    x, y, z = normal = unit(momentum)
    node = atan2(x, -y)
    to_node = cos(node), sin(node), 0.0
    past_node = atan2(dot(position_m, cross(normal, to_node)), dot(position_m, to_node))
    return KeplerOrbit(
        semi_major_axis_m=1.0 / inverse_axis,
        mean_motion_rad_s=sqrt(EARTH_GRAVITY_M3_S2 * inverse_axis**3),
        eccentricity=e,
        inclination_rad=atan2(hypot(x, y), z),
        ascending_node_rad=node,
        argument_of_perigee_rad=past_node - past_perigee,
        mean_anomaly_rad=anomaly - e_sin,
    )


class DisplacedOrbit:
    """An orbit whose state at the epoch is offset from another's, in that one's local vertical.

    The two differ as two Kepler orbits would. That is exact if the other is a Kepler orbit, and
    otherwise keeps its perturbations.
    """

    def __init__(self, base: Trajectory, offset_m: Vec3, velocity_offset_m_s: Vec3) -> None:
        start = base.motion(0.0)
        axes = local_vertical(start).attitude
        before = orbit_through(start.position_m, start.velocity_m_s)
        after = orbit_through(
            add(start.position_m, rotate(axes, offset_m)),
            add(start.velocity_m_s, rotate(axes, velocity_offset_m_s)),
        )
        self._base, self._after = base, after
        self._before = None if isinstance(base, KeplerOrbit) else before
        self.mean_motion_rad_s = (
            base.mean_motion_rad_s + after.mean_motion_rad_s - before.mean_motion_rad_s
        )
        self.period_s = tau / self.mean_motion_rad_s
        self.eccentricity = after.eccentricity

    def motion(self, time_s: float) -> Motion:
        after = self._after.motion(time_s)
        if self._before is None:
            return after
        return after.seen_from(self._before.motion(time_s).seen_from(self._base.motion(time_s)))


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
