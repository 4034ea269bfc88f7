"""The energy switch of French (2003), which hands control between thrusters and wheels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, TypeVar

from msgspec import Struct

from config.errors import SettingsError
from config.schema import Section, about
from config.vehicle import AXES
from flight.algorithms import Law
from flight.laws.gain_check import PRACTICAL_RATE_HZ, ByAxis, GainCheck, arriving_rate_hz
from flight.maths.vectors import clamp
from flight.signals import Demand, State, Tracking
from hal.frames import VALVES_SHUT

Axes = tuple[int, ...]
SwitchEnergy = Annotated[float, about("Thrusters rule above this energy, wheels below.", ge=0)]


class HybridSettings(Section, frozen=True):
    actuators: Annotated[
        Literal["hybrid", "thrusters", "wheels"],
        about("`hybrid` switches by energy, and keeps any axis without thrusters on wheels."),
    ] = "hybrid"
    switch_energy: SwitchEnergy = 0.015
    energy_angle_weight: Annotated[float, about("Energy for each rad² of error.", ge=0)] = 10.0
    energy_rate_weight_s2: Annotated[float, about("Energy for each (rad/s)².", ge=0)] = 100.0


class HybridReport(Struct, frozen=True, gc=False):
    switch_energy: Annotated[float, about("The energy that the switch compares with its level.")]
    on_thrusters: Annotated[bool, about("Whether the thrusters rule.")]


class SmallSignalGains(NamedTuple):
    """A hybrid law near its target, where it is a PD law about each axis."""

    thruster_leads_s: ByAxis
    dead_band_rad: float
    wheel_leads_s: ByAxis
    wheel_dampings_n_m_s: ByAxis


HybridSettingsT = TypeVar("HybridSettingsT", bound=HybridSettings)


class HybridLaw(Law[HybridSettingsT], ABC):
    """Thrusters rule while  E = kᵥ|e|² + kₜ|ω|²  is above the switch level, and wheels below it."""

    Report = HybridReport

    @abstractmethod
    def thrust_directions(self, state: State, tracking: Tracking, axes: Axes) -> Sequence[int]:
        """For each of `axes`, 1 or -1 to fire that way, or 0."""

    @abstractmethod
    def wheel_efforts(self, state: State, tracking: Tracking, axes: Axes) -> Sequence[float]:
        """For each of `axes`, the wheel acceleration in rad/s², signed as the body is to turn."""

    def small_signal_gains(self) -> SmallSignalGains | None:
        """None leaves the gains unchecked."""
        return None

    def settings_for(self, lead_s: float, damping_n_m_s: float | None) -> dict[str, float]:
        """The settings that give this lead time, and this rate gain on the wheels if any."""
        return {}

    def stalled(self, state: State, tracking: Tracking, axes: Axes) -> bool:
        """Whether the thrusters would rule for ever without firing, so that the wheels must act."""
        return False

    def setup(self) -> None:
        vehicle, actuators = self.vehicle, self.settings.actuators
        self.holds_on_wheels = actuators != "thrusters"
        fitted = vehicle.thruster_axes if actuators == "thrusters" else vehicle.wheel_driven_axes
        for axis in vehicle.driven_axes:
            if axis not in fitted:
                device = "thrusters" if actuators == "thrusters" else "wheels"
                raise SettingsError(
                    f"law.{self.name}.actuators",
                    f"{actuators!r} needs {device} about {AXES[axis]}, and the vehicle has none; "
                    "choose other actuators, or take the axis out of body.driven_axes",
                )
        usable = () if actuators == "wheels" else vehicle.thruster_axes
        self._thruster_axes = tuple(axis for axis in vehicle.driven_axes if axis in usable)
        self._other_axes = tuple(axis for axis in vehicle.driven_axes if axis not in usable)

    def check_gains(self) -> None:
        if (gains := self.small_signal_gains()) is None:
            return
        check, axes = GainCheck(self), self._thruster_axes
        pulse_rad_s2, band_rad = check.pulse_rad_s2(axes), gains.dead_band_rad
        leads_s = [gains.thruster_leads_s[axis] for axis in axes] or gains.wheel_leads_s.values()
        given_s = lead_s = max(leads_s)
        changes: dict[str, float | str] = {}
        coarse = not check.arrives(pulse_rad_s2, lead_s, band_rad)
        hopeless = coarse and arriving_rate_hz(pulse_rad_s2, lead_s, band_rad) > PRACTICAL_RATE_HZ
        if hopeless and self.holds_on_wheels:
            changes["actuators"], axes, pulse_rad_s2 = "wheels", (), 0.0

        by_thrust = check.thrusters_rad_s2(axes)
        by_wheels = check.wheels_rad_s2(set(self.vehicle.driven_axes) - set(axes))
        least_s = check.least_lead_s([*by_thrust.values(), *by_wheels.values()])
        slews = check.slews(gains.thruster_leads_s, by_thrust)
        if not (slews and check.slews(gains.wheel_leads_s, by_wheels)) or (hopeless and axes):
            lead_s = least_s
        if coarse:
            check.suggest_rate(arriving_rate_hz(pulse_rad_s2, lead_s, band_rad))

        damping_n_m_s, dampings = None, gains.wheel_dampings_n_m_s
        if self.holds_on_wheels and not (
            check.settles(gains.wheel_leads_s, dampings) and lead_s == given_s
        ):
            lead_s, damping_n_m_s = check.linear_gains(lead_s, min(dampings.values()))
        if lead_s != given_s or damping_n_m_s:
            changes |= self.settings_for(lead_s, damping_n_m_s)
        if not check.arrives(pulse_rad_s2, lead_s, band_rad):
            check.suggest_rate(arriving_rate_hz(pulse_rad_s2, lead_s, band_rad))
        check.warn(**changes)

    def control(self, state: State, tracking: Tracking) -> Demand:
        vehicle, energy = self.vehicle, self._energy(tracking)
        on_thrusters = self._thrusters_rule(energy, state, tracking)
        self.report = HybridReport(energy, on_thrusters)

        valves = VALVES_SHUT
        if on_thrusters:
            counts = [0, 0, 0]
            directions = self.thrust_directions(state, tracking, self._thruster_axes)
            for i, axis in enumerate(self._thruster_axes):
                counts[axis] = directions[i] * vehicle.valve_counts[axis]
            valves = counts[0], counts[1], counts[2]

        torque = [0.0, 0.0, 0.0]
        if wheel_axes := self._other_axes if on_thrusters else vehicle.driven_axes:
            efforts = self.wheel_efforts(state, tracking, wheel_axes)
            for i, axis in enumerate(wheel_axes):
                effort = clamp(efforts[i], vehicle.wheel_ramp_rad_s2)
                torque[axis] = vehicle.wheel_inertia_kg_m2 * effort
        return Demand((torque[0], torque[1], torque[2]), valves)

    def _thrusters_rule(self, energy: float, state: State, tracking: Tracking) -> bool:
        if self.settings.actuators == "thrusters":
            return True
        axes = self._thruster_axes
        if not axes or energy <= self.settings.switch_energy:
            return False
        return not self.stalled(state, tracking, axes)

    def _energy(self, tracking: Tracking) -> float:
        angle_weight = self.settings.energy_angle_weight
        rate_weight = self.settings.energy_rate_weight_s2
        error, rate = tracking.error_rad, tracking.relative_rate_rad_s
        energy = 0.0
        for axis in self._thruster_axes or self._other_axes:
            angle, speed = error[axis], rate[axis]
            energy += angle_weight * angle * angle + rate_weight * speed * speed
        return energy


def outside(value: float, dead_band: float) -> int:
    """The sign of `value`, or 0 inside the dead band."""
    return 1 if value > dead_band else -1 if value < -dead_band else 0
