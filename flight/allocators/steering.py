"""Steering laws, which turn a torque into the gimbal rates of control moment gyros."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated

from msgspec import Struct

from config.errors import SettingsError
from config.schema import Section, about
from flight.algorithms import Allocator, SettingsT
from flight.maths.cmg_array import Jacobian
from flight.maths.saturation import scaled_within
from flight.maths.vectors import Mat3, Vec3, combine, cross, largest, norm, scale, sub
from flight.protocol.declaration import Event
from flight.signals import Allocation, Demand, State

_PARALLEL_RAD = 1e-3


class SteeringReport(Struct, frozen=True):
    determinant: Annotated[float, about("det(CCᵀ) for rotors of unit momentum. 0 is singular.")]
    torque_error_n_m: Annotated[float, about("Distance of the torque given from that asked for.")]
    momentum_n_m_s: Annotated[Vec3, about("What the rotors store, in the body frame.")]


class GimbalsStuck(Event, frozen=True):
    """The determinant hold has no rates to hold, so the gyros give no torque."""

    event_name = "gimbals_stuck"
    severity = "warning"
    text = (
        "the gimbals are at rest near a singularity (determinant {determinant:.3g}), and give no "
        "torque; send idle and turn them with gimbal, or use the singularity_robust allocator"
    )
    determinant: float


class Steering(Allocator[SettingsT], ABC):
    """If one gimbal would pass its rate limit, all are scaled back: the torque keeps its axis."""

    Report = SteeringReport

    @abstractmethod
    def rates(self, jacobian: Jacobian, change: Vec3, state: State) -> Sequence[float]:
        """Gimbal rates that change the momentum by `change` a second, in units of one rotor's."""

    def setup(self) -> None:
        gimbals, cmg_array = self.vehicle.settings.gimbals, self.vehicle.cmg_array
        if not (gimbals and cmg_array and len(cmg_array.axes) >= 3):
            raise SettingsError(
                "allocator.name", f"{self.name} needs three or more [gimbals]; choose another"
            )
        if all(norm(cross(axis, cmg_array.axes[0])) < _PARALLEL_RAD for axis in cmg_array.axes):
            raise SettingsError(
                "gimbals.axes", "all are parallel, so they give no torque about that axis; tilt one"
            )
        self._cmg_array = cmg_array
        self._rotor_n_m_s = gimbals.momentum_n_m_s
        self._max_rate_rad_s = gimbals.max_rate_rad_s

    def allocate(self, demand: Demand, state: State) -> Allocation:
        angles = state.frame.gimbal_angles_rad
        jacobian = self._cmg_array.jacobian(angles)
        change = scale(demand.torque_n_m, -1.0 / self._rotor_n_m_s)
        rates = scaled_within(self.rates(jacobian, change, state), self._max_rate_rad_s)
        self.report = SteeringReport(
            jacobian.determinant,
            self._rotor_n_m_s * norm(sub(combine(jacobian.columns, rates), change)),
            self.vehicle.rotor_momentum_n_m_s(angles),
        )
        return Allocation(demand.valves, demand.wheel_accelerations_rad_s2 or (), tuple(rates))


class PseudoInverseSettings(Section, frozen=True):
    hold_determinant: Annotated[
        float,
        about("Below this det(CCᵀ), for rotors of unit momentum, the rates are held.", ge=1e-9),
    ] = 0.1


class PseudoInverse(Steering[PseudoInverseSettings]):
    """σ' = Cᵀ(CCᵀ)⁻¹H',  and near a singularity the last rates (Oh and Vadali, 1988)."""

    name = "pseudo_inverse"
    Settings = PseudoInverseSettings

    _stuck = False

    def rates(self, jacobian: Jacobian, change: Vec3, state: State) -> Sequence[float]:
        was_stuck, self._stuck = self._stuck, False
        if jacobian.determinant < self.settings.hold_determinant:
            held = state.last_command.gimbal_rates_rad_s or [0.0] * len(jacobian.columns)
            self._stuck = not any(held)
            if self._stuck and not was_stuck:
                self.emit(GimbalsStuck(jacobian.determinant))
            return held
        return jacobian.solve(change)

    def stop(self) -> None:
        super().stop()
        self._stuck = False


class RobustSettings(Section, frozen=True):
    damping: Annotated[float, about("λ₀: the damping at a singularity.", ge=1e-6, le=10)] = 0.05
    damping_determinant: Annotated[
        float, about("d₀: the rise in det(CCᵀ) that divides the damping by e.", gt=0)
    ] = 0.1
    dither: Annotated[
        float, about("ε: the size of the terms that shake the gimbals loose.", ge=0, lt=0.5)
    ] = 0.1
    dither_period_s: Annotated[float, about("Their period.", gt=0)] = 20.0
    null_gain_rad2_s: Annotated[
        float, about("γ: the null motion's rate for each unit of the determinant's slope.", ge=0)
    ] = 0.2


class SingularityRobust(Steering[RobustSettings]):
    """σ' = C*H' + γ(1 - C*C)∇det,  with  C* = Cᵀ(CCᵀ + λE)⁻¹  and  λ = λ₀exp(-det/d₀).

    The damping gives up torque for bounded rates near a singularity. E is the identity with small
    terms off its diagonal that swing with time, so that a torque along the very axis that is lost
    still moves the gimbals. The null motion climbs away from singularities, with whatever is left
    of the rate limit.
    """

    name = "singularity_robust"
    Settings = RobustSettings

    def rates(self, jacobian: Jacobian, change: Vec3, state: State) -> Sequence[float]:
        damping = self._damping(jacobian.determinant, state.time_s)
        torquing = scaled_within(jacobian.solve(change, damping), self._max_rate_rad_s)
        gain = self.settings.null_gain_rad2_s
        uphill = [gain * slope for slope in jacobian.determinant_gradient()]
        felt = jacobian.solve(combine(jacobian.columns, uphill), damping)
        null = [whole - part for whole, part in zip(uphill, felt, strict=True)]
        spare_rad_s = max(0.0, self._max_rate_rad_s - largest(torquing))
        return [a + b for a, b in zip(torquing, scaled_within(null, spare_rad_s), strict=True)]

    def _damping(self, determinant: float, time_s: float) -> Mat3:
        settings = self.settings
        size = settings.damping * math.exp(-determinant / settings.damping_determinant)
        phase = math.tau * time_s / settings.dither_period_s
        a, b, c = (size * settings.dither * math.sin(phase + i * math.tau / 3.0) for i in range(3))
        return (size, c, b), (c, size, a), (b, a, size)
