"""The ways in which the wheels' momentum can go from its start to its end, in the body frame."""

import math
from abc import ABC, abstractmethod

from flight.laws.reorientation.wheel_set import WheelSet
from flight.maths.rotations import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    rotate,
    to_rotation_vector,
    unrotate,
)
from flight.maths.vectors import (
    Vec3,
    combine,
    cross,
    dot,
    largest,
    norm,
    scale,
    sub,
    transform,
    unit,
)
from flight.signals import Reference
from flight.vehicle import Vehicle

#: Angles under this count as none.
NEGLIGIBLE_RAD = 1e-6
#: Of the wheels' torque. The rest is for the gyroscopic torque and for disturbances.
_STARTING_SHARE = 1.0 / 3.0


class Swing:
    """How a momentum that is fixed in space moves in the body, when the body makes a turn.

    The turn is a twist about the momentum, which does not move it, and then a swing across it.
    """

    def __init__(self, momentum_n_m_s: Vec3, turn: Quat) -> None:
        self.start_n_m_s = momentum_n_m_s
        self.end_n_m_s = unrotate(turn, momentum_n_m_s)
        self.size_n_m_s = norm(momentum_n_m_s)
        self.direction, end = unit(self.start_n_m_s), unit(self.end_n_m_s)
        across = cross(self.direction, end)
        self.angle_rad = math.atan2(norm(across), dot(self.direction, end))
        # Parallel or opposite ends define no plane. The turn's own axis then does: it lies along
        # the momentum in the first case, and square to it in the second.
        self.normal = unit(across if norm(across) > 0.1 * NEGLIGIBLE_RAD else turn[:3])
        twist = to_rotation_vector(multiply(turn, self.rotation(1.0)))
        self.twist_rad = dot(twist, self.direction)

    def rotation(self, fraction: float) -> Quat:
        return from_rotation_vector(scale(self.normal, fraction * self.angle_rad))


class Path(ABC):
    """Schultz's unit of time is trace(J) / |h|, and ε is his torque in that unit and |h|."""

    def __init__(self, swing: Swing, wheels: WheelSet, epsilon: float, vehicle: Vehicle) -> None:
        self.swing = swing
        self.wheels = wheels
        self._vehicle = vehicle
        trace_kg_m2 = sum(vehicle.inertia_kg_m2[i][i] for i in range(3))
        self.duration_s = self._duration_s(epsilon * swing.size_n_m_s / trace_kg_m2)

    @abstractmethod
    def _duration_s(self, pace_per_s: float) -> float:
        """From ε over the unit of time."""

    @abstractmethod
    def stored_n_m_s(self, fraction: float) -> Vec3:
        """What all the wheels together hold, at this fraction of the duration."""


class Chord(Path):
    """Steady torques:  μ' = ε (μf - μ₀) / |μf - μ₀|,  where μ is the wheels' momenta over |h|."""

    def _duration_s(self, pace_per_s: float) -> float:
        change_rad_s = self.wheels.speeds_rad_s(sub(self.swing.end_n_m_s, self.swing.start_n_m_s))
        length = norm(change_rad_s) * self._vehicle.wheel_inertia_kg_m2 / self.swing.size_n_m_s
        return length / pace_per_s

    def stored_n_m_s(self, fraction: float) -> Vec3:
        return combine((self.swing.start_n_m_s, self.swing.end_n_m_s), (1.0 - fraction, fraction))


class Arc(Path):
    """The solution of  μ' = ε T B Tᵀ μ:  Aμ goes along a great circle at a steady rate."""

    def _duration_s(self, pace_per_s: float) -> float:
        return self.swing.angle_rad / (pace_per_s * self.wheels.area_ratio(self.swing.normal))

    def stored_n_m_s(self, fraction: float) -> Vec3:
        return rotate(self.swing.rotation(fraction), self.swing.start_n_m_s)


class GuidedArc(Path):
    """An attitude for each moment, which takes the total momentum along the arc's great circle.

    The twist goes on beside the swing, at the arc's mean rate, eased in and out by  3f² - 2f³.
    """

    def _duration_s(self, pace_per_s: float) -> float:
        swing, vehicle = self.swing, self._vehicle
        rate_rad_s = pace_per_s * self.wheels.area_ratio(swing.normal)
        at_pace_s = math.hypot(swing.angle_rad, swing.twist_rad) / rate_rad_s
        # A short slew at that pace would start and stop harder than the wheels can.
        turns = (self._turn_rad(0.0), self._turn_rad(1.0))
        efforts = (self.wheels.speeds_rad_s(transform(vehicle.inertia_kg_m2, t)) for t in turns)
        effort_rad = max(map(largest, efforts))
        gentle_s = math.sqrt(6.0 * effort_rad / (_STARTING_SHARE * vehicle.wheel_ramp_rad_s2))
        return max(at_pace_s, gentle_s)

    def stored_n_m_s(self, fraction: float) -> Vec3:
        eased, rate_per_s, _ = self._ease(fraction)
        total = rotate(self.swing.rotation(eased), self.swing.start_n_m_s)
        rate_rad_s = scale(self._turn_rad(eased), rate_per_s)
        return sub(total, transform(self._vehicle.inertia_kg_m2, rate_rad_s))

    def reference(self, start: Quat, fraction: float) -> Reference:
        swing = self.swing
        eased, rate_per_s, acceleration_per_s2 = self._ease(fraction)
        twist = from_rotation_vector(scale(swing.direction, eased * swing.twist_rad))
        attitude = multiply(multiply(start, twist), conjugate(swing.rotation(eased)))
        turn_rad = self._turn_rad(eased)
        bend_rad = scale(cross(swing.normal, turn_rad), swing.angle_rad)
        acceleration = combine((turn_rad, bend_rad), (acceleration_per_s2, rate_per_s**2))
        return Reference(attitude, scale(turn_rad, rate_per_s), acceleration)

    def _turn_rad(self, eased: float) -> Vec3:
        """The body's rate, for each unit of progress."""
        swing = self.swing
        direction = rotate(swing.rotation(eased), swing.direction)
        return combine((direction, swing.normal), (swing.twist_rad, -swing.angle_rad))

    def _ease(self, fraction: float) -> Vec3:
        """Progress from 0 to 1, and its first two derivatives in time."""
        f, duration_s = fraction, self.duration_s
        return (
            f * f * (3.0 - 2.0 * f),
            6.0 * f * (1.0 - f) / duration_s,
            (6.0 - 12.0 * f) / duration_s**2,
        )
