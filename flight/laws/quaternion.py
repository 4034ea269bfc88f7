"""The feedback law of Oh and Vadali (1988)."""

import math
from typing import Annotated

from config.schema import Section, about
from flight.algorithms import Law
from flight.laws.needs import (
    require_wheels_or_gimbals,
)
from flight.maths.rotations import from_rotation_vector
from flight.maths.vectors import hadamard, scale, sub, vec3
from flight.signals import Demand, State, Tracking


class QuaternionSettings(Section, frozen=True):
    attitude_gain_n_m: Annotated[
        float, about("k: the torque for each unit of the error quaternion's vector part.", gt=0)
    ] = 1.0
    damping_ratio: Annotated[float, about("Sets the rate gains. 1 is critical.", gt=0)] = 1.0


class QuaternionFeedback(Law[QuaternionSettings]):
    """τ = kβ - Kω,  where β is the vector part of the turn still to make, and  Kᵢ = ζ√(2Iᵢk).

    It cancels no gyroscopic torque, since that does no work: the energy falls at the rate ωᵀKω.
    """

    name = "quaternion"
    Settings = QuaternionSettings

    def setup(self) -> None:
        vehicle, settings = self.vehicle, self.settings
        require_wheels_or_gimbals(self.name, vehicle)
        self.rate_gains_n_m_s = vec3(
            settings.damping_ratio * math.sqrt(2.0 * row[axis] * settings.attitude_gain_n_m)
            for axis, row in enumerate(vehicle.inertia_kg_m2)
        )

    def control(self, state: State, tracking: Tracking) -> Demand:
        error = from_rotation_vector(tracking.error_rad)[:3]
        damping = hadamard(self.rate_gains_n_m_s, tracking.relative_rate_rad_s)
        return Demand(sub(scale(error, self.settings.attitude_gain_n_m), damping))
