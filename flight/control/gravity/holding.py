"""Whether the wheels can hold a tilt against gravity, and for how long."""

import math
from typing import NamedTuple

from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Emit, RefusedError
from flight.maths.gravity import GravityModel, tilt_rad
from flight.maths.rotations import IDENTITY, Quat
from flight.maths.vectors import ZERO, clamp, hadamard, largest, norm, scale, sub, vec3
from flight.protocol.declaration import Event
from flight.signals import State
from flight.vehicle import Vehicle

_HOLDING_SHARE = 0.9  # of the wheels' torque; feedback needs the rest
_SURE_SIGMAS = 2.0
_LEVEL_RAD = math.radians(0.1)
_LEVELLING_MARGIN_S = 10.0
_NOTICE_S = 30.0  # from the warning to the levelling


class WheelFilling(Event, frozen=True):
    """Gravity's torque will soon take a wheel to its top speed."""

    event_name = "wheel_filling"
    severity = "warning"
    text = "gravity will fill wheel {wheel} in {time_to_full_s:.0f} s; {advice}"
    wheel: int
    time_to_full_s: float
    advice: str


class Levelling(Event, frozen=True):
    """The tilt cannot be held, so flight gives up the target and parks the rig level."""

    event_name = "levelling"
    severity = "warning"
    text = "levelling the rig: {reason}"
    reason: str


class Hold(NamedTuple):
    """What holding one attitude asks of the wheels."""

    torque_n_m: float
    #: The share of its ramp that the busiest wheel needs.
    load: float
    time_to_full_s: float
    #: The first to fill, counting from 1.
    wheel: int


class TiltGuard:
    """Acts only on the part of the torque that is sure, so that a rough estimate ends nothing."""

    def __init__(self, vehicle: Vehicle, stated: GravityModel, emit: Emit) -> None:
        self._vehicle = vehicle
        self._stated = stated
        self._emit = emit
        self._wheels = WheelEnvelope(vehicle)
        self._warned = False

    def hold(self, target: Quat, model: GravityModel, state: State, sigmas: float = 0.0) -> Hold:
        """With each component of gravity's torque taken `sigmas` nearer to zero."""
        torque = model.torque_n_m(target, state.gas_left_pct)
        doubt = scale(model.sigma_n_m(target, state.gas_left_pct), sigmas) if sigmas else ZERO
        torque = hadamard(sub(vec3(map(clamp, torque, doubt)), torque), self._vehicle.driven_mask)
        ramps, top = self._wheels.accelerations(torque), self._wheels.top_speed_rad_s
        time_s, wheel = min(
            (max(0.0, (math.copysign(top, ramp) - speed) / ramp) if ramp else math.inf, number)
            for number, (ramp, speed) in enumerate(
                zip(ramps, state.wheel_speeds_rad_s, strict=True), 1
            )
        )
        return Hold(norm(torque), largest(ramps) / self._vehicle.wheel_ramp_rad_s2, time_s, wheel)

    def require_holdable(self, target: Quat, model: GravityModel, state: State) -> None:
        """Refuse on the best estimate, if it is sure or the settings say the same."""
        problem = self._problem(target, self.hold(target, model, state), model, state)
        witnesses = (
            self.hold(target, model, state, _SURE_SIGMAS),
            self.hold(target, self._stated, state),
        )
        if problem and any(self._problem(target, hold, model, state) for hold in witnesses):
            raise RefusedError(problem)

    def reason_to_level(self, target: Quat, model: GravityModel, state: State) -> str | None:
        """Also warns, once, as a wheel comes near to filling."""
        hold = self.hold(target, model, state, _SURE_SIGMAS)
        warning_s = self._levelling_s(target) + _NOTICE_S
        if hold.time_to_full_s > 2.0 * warning_s:
            self._warned = False
        elif hold.time_to_full_s < warning_s and not self._warned:
            self._warned = True
            best = self.hold(target, model, state)
            advice = "restrain the rig and send spin_down, and trim it with simsat balance"
            if self._level_is_easier(target, model, state):
                advice = "lessen the tilt or reverse it, or flight will level the rig first"
            self._emit(WheelFilling(hold.wheel, min(best.time_to_full_s, warning_s), advice))
        if self._problem(target, hold, model, state):
            return self._problem(target, self.hold(target, model, state), model, state)
        return None

    def _problem(self, target: Quat, hold: Hold, model: GravityModel, state: State) -> str | None:
        if hold.load > _HOLDING_SHARE and self._level_is_easier(target, model, state):
            return (
                f"gravity's torque at that tilt is {hold.torque_n_m:.3g} N m, and the wheels can "
                f"hold {_HOLDING_SHARE * hold.torque_n_m / hold.load:.3g}; choose a smaller tilt, "
                "or trim the rig with simsat balance"
            )
        soon = hold.time_to_full_s < self._levelling_s(target)
        if soon and self._level_is_easier(target, model, state):
            return (
                f"at that tilt gravity fills wheel {hold.wheel} in {hold.time_to_full_s:.0f} s; "
                "tilt the other way, or restrain the rig and send spin_down"
            )
        return None

    def _level_is_easier(self, target: Quat, model: GravityModel, state: State) -> bool:
        tilted, level = (self.hold(each, model, state) for each in (target, IDENTITY))
        easier = level.load < tilted.load or level.time_to_full_s > tilted.time_to_full_s
        return easier and tilt_rad(target) > _LEVEL_RAD

    def _levelling_s(self, target: Quat) -> float:
        """The time of a bang-bang turn to level, and a margin."""
        return 2.0 * math.sqrt(tilt_rad(target) / self._wheels.weakest_rad_s2) + _LEVELLING_MARGIN_S
