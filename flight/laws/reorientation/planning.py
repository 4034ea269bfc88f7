"""What the three laws share: their settings, and a plan that is checked before anything moves."""

from abc import ABC
from itertools import pairwise
from typing import Annotated, Generic, TypeVar

from msgspec import Struct

from config.errors import SettingsError
from config.schema import Section, about
from config.settings import MAX_DURATION_S
from config.vehicle import RAD_S_PER_RPM
from flight.actuators.wheel_envelope import speed_limit_rad_s
from flight.algorithms import Law, RefusedError
from flight.laws.needs import require_no_gimbals, require_three_axes, require_wheels
from flight.laws.reorientation.paths import NEGLIGIBLE_RAD, Path, Swing
from flight.laws.reorientation.wheel_set import WheelSet, spans_space
from flight.maths.rotations import from_rotation_vector
from flight.maths.vectors import ZERO, Vec3, add, largest, norm, sub
from flight.protocol.declaration import Event
from flight.signals import State, Tracking

#: A peak between two samples of a half circle is missed by 0.03% at most.
_INTERVALS = 64
_LEAST_MOMENTUM_N_M_S = 1e-9

_WheelNumber = Annotated[int, about("", ge=1)]


class ReorientationSettings(Section, frozen=True):
    epsilon: Annotated[
        float, about("Pace: wheel torque times the inertia's trace, over momentum squared.", gt=0)
    ] = 0.1
    wheels: Annotated[
        tuple[_WheelNumber, _WheelNumber, _WheelNumber],
        about("The three wheels to use, counting from 1."),
    ] = (1, 2, 3)

    def __post_init__(self) -> None:
        if len(set(self.wheels)) < len(self.wheels):
            raise SettingsError("wheels", "name three different wheels")


class Progress(Struct, frozen=True):
    time_left_s: Annotated[float, about("Until the plan has been flown.")]


class ReorientationPlanned(Event, frozen=True):
    """A slew on three wheels has been planned, and is within their speed and ramp."""

    event_name = "reorientation_planned"
    text = (
        "planned {duration_s:.0f} s on wheels {wheels}, which reach {peak_wheel_speed_rpm:.0f} rpm"
    )
    duration_s: float
    wheels: list[int]
    momentum_n_m_s: float
    peak_wheel_speed_rpm: float


SettingsT = TypeVar("SettingsT", bound=ReorientationSettings)
PathT = TypeVar("PathT", bound=Path)


class Plan(Generic[PathT]):
    """A path, and the most that it asks of a wheel."""

    def __init__(self, path: PathT, stored_n_m_s: Vec3, speeds_rad_s: tuple[float, ...]) -> None:
        self.path = path
        wheels, start_rad_s = path.wheels, path.wheels.own(speeds_rad_s)
        speeds = [
            add(start_rad_s, wheels.speeds_rad_s(sub(path.stored_n_m_s(f), stored_n_m_s)))
            for f in (i / _INTERVALS for i in range(_INTERVALS + 1))
        ]
        peaks = map(largest, zip(*speeds, strict=True))
        self.peak_speed_rad_s, self.fastest_wheel = max(zip(peaks, wheels.numbers, strict=True))
        steepest_rad_s = max(largest(sub(after, before)) for before, after in pairwise(speeds))
        self.peak_ramp_rad_s2 = steepest_rad_s * _INTERVALS / path.duration_s


class Reorientation(Law[SettingsT], Generic[SettingsT, PathT], ABC):
    """A law that flies one kind of path to a fixed target."""

    path_kind: type[PathT]
    plans_its_path = True

    def setup(self) -> None:
        vehicle, numbers, key = self.vehicle, self.settings.wheels, f"law.{self.name}.wheels"
        require_three_axes(self.name, vehicle)
        require_wheels(self.name, vehicle)
        require_no_gimbals(self.name, vehicle)
        count = len(vehicle.wheel_axes)
        if max(numbers) > count:
            raise SettingsError(key, f"there is no wheel {max(numbers)}; choose from 1 to {count}")
        if not spans_space(vehicle, numbers):
            raise SettingsError(key, "their axes lie in one plane; choose three that do not")
        self.wheels = WheelSet(vehicle, numbers)
        self.top_speed_rad_s = speed_limit_rad_s(vehicle.settings)

    def swing_for(self, momentum_n_m_s: Vec3, tracking: Tracking) -> Swing | None:
        """None if the vehicle is at the target already."""
        if tracking.reference.rate_rad_s != ZERO:
            raise RefusedError(f"{self.name} goes to a fixed target; track with another law")
        if norm(tracking.error_rad) < NEGLIGIBLE_RAD:
            return None
        if norm(momentum_n_m_s) < _LEAST_MOMENTUM_N_M_S:
            raise RefusedError(
                f"{self.name} turns the vehicle by moving stored momentum, and there is none; "
                "start with a wheel spinning, or choose another law"
            )
        return Swing(momentum_n_m_s, from_rotation_vector(tracking.error_rad))

    def plan(self, swing: Swing, state: State) -> PathT:
        """Announce the path and return it, or refuse it."""
        plan = self._plan_on(swing, self.wheels, state)
        if problem := self._problem(plan):
            for other in self.wheels.with_a_spare():
                if not self._problem(self._plan_on(swing, other, state)):
                    key = f"law.{self.name}.wheels"
                    problem += f". Wheels {list(other.numbers)} would do: set {key} to them"
                    break
            raise RefusedError(problem)
        path, peak_rpm = plan.path, plan.peak_speed_rad_s / RAD_S_PER_RPM
        numbers = list(self.wheels.numbers)
        self.emit(ReorientationPlanned(path.duration_s, numbers, swing.size_n_m_s, peak_rpm))
        return path

    def _plan_on(self, swing: Swing, wheels: WheelSet, state: State) -> Plan[PathT]:
        vehicle, speeds = self.vehicle, state.wheel_speeds_rad_s
        path = self.path_kind(swing, wheels, self.settings.epsilon, vehicle)
        return Plan(path, vehicle.wheel_momentum_n_m_s(speeds), speeds)

    def _problem(self, plan: Plan[PathT]) -> str | None:
        ramp_rad_s2, key = self.vehicle.wheel_ramp_rad_s2, f"law.{self.name}.epsilon"
        if plan.peak_speed_rad_s > self.top_speed_rad_s * (1.0 + 1e-9):
            return (
                f"the path takes wheel {plan.fastest_wheel} to {_speed(plan.peak_speed_rad_s)}, "
                f"past its limit of {_speed(self.top_speed_rad_s)}; "
                "shed momentum, or choose another target"
            )
        if plan.peak_ramp_rad_s2 > ramp_rad_s2:
            slower = 0.99 * self.settings.epsilon * ramp_rad_s2 / plan.peak_ramp_rad_s2
            return (
                f"the path needs a ramp of {plan.peak_ramp_rad_s2:.3g} rad/s², past the wheels' "
                f"{ramp_rad_s2:.3g}; lower {key} to {slower:.3g}"
            )
        if plan.path.duration_s > MAX_DURATION_S:
            days = plan.path.duration_s / 86_400.0
            return f"the slew would take {days:.3g} days; raise {key}, or store more momentum"
        return None


def _speed(speed_rad_s: float) -> str:
    return f"{speed_rad_s / RAD_S_PER_RPM:.0f} rpm ({speed_rad_s:.1f} rad/s)"
