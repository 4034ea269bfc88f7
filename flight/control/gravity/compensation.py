"""Gravity compensation: the stage between every law and the allocator."""

import math
from typing import Annotated

from msgspec import Struct

from config.gravity import Gravity
from config.schema import about
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Algorithm, Emit
from flight.control.gravity.holding import TiltGuard
from flight.control.gravity.learning import GravityLearner
from flight.laws.following import greatest_gain_per_s
from flight.maths.gravity import GravityModel, down
from flight.maths.vectors import ZERO, Vec3, cross, dot, hadamard, largest, norm, sub
from flight.protocol.declaration import Event
from flight.signals import Demand, State, Tracking
from flight.vehicle import Vehicle

_GAIN_PER_S = 1.0  # at which a wheel closes on its top speed, and the yaw rate on its limit
# Of the wheels' torque, for gravity and ω × H together; and what a turn may always have.
_TURNING_SHARE = 0.8
_LEAST_TURNING_SHARE = 0.05
_THRUSTING_SHARE = 0.7  # of the yaw rate's limit, so that wheel and thrusters do not fight
_SLOW_TURN_S = 120.0


class TurnSlowed(Event, frozen=True):
    """The wheels' stored momentum holds the yaw rate so low that the turn will take minutes."""

    event_name = "turn_slowed"
    severity = "warning"
    text = (
        "the momentum in the wheels keeps this turn under {rate_deg_s:.2g}°/s; for more, "
        "send idle, restrain the rig and send spin_down"
    )
    rate_deg_s: float


class GravityReport(Struct, frozen=True, omit_defaults=True):
    torque_n_m: Annotated[Vec3, about("Gravity's torque, as estimated.")]
    imbalance_n_m: Annotated[tuple[float, float], about("As learnt, with the gas used left out.")]
    sag_n_m: Annotated[float, about("As learnt.")]
    flex_n_m: Annotated[float, about("As learnt.")]
    time_to_full_s: Annotated[
        float | None, about("How long the wheels can hold the target, if gravity fills one.")
    ] = None


class GravityCompensation(Algorithm[Gravity]):
    """Has the wheels cancel gravity's torque, so that the law flies what seems a free body.

    The momentum H that this stores lies level, and a turn in yaw must carry it round at the cost of
    a torque ω × H. The yaw rate is kept low enough for the wheels to give that too.
    """

    Report = GravityReport

    def __init__(self, vehicle: Vehicle, stated: GravityModel, emit: Emit) -> None:
        super().__init__(vehicle.settings.gravity or Gravity(), vehicle, emit)
        self.learner = GravityLearner(vehicle, stated)
        #: Otherwise gravity is only learnt, for the motion check.
        self.cancels = self.settings.compensate and vehicle.wheels_suffice
        self.guard: TiltGuard | None = None
        if self.cancels and vehicle.driven_axes != (2,):
            self.guard = TiltGuard(vehicle, stated, emit)
        self.wheels = WheelEnvelope(vehicle)
        self._gain_per_s = min(_GAIN_PER_S, greatest_gain_per_s(vehicle))
        self._yaw_limit_rad_s = math.inf
        self._slowed = False

    def update(self, state: State, tracking: Tracking) -> str | None:
        """Learn from this tick. Returns why the target must be given up, if it must."""
        if not self.learner.update(state):
            return None
        model, guard, target = self.learner.model, self.guard, tracking.reference.attitude
        torque = model.torque_n_m(state.attitude, state.gas_left_pct)
        time_s = guard.hold(target, model, state).time_to_full_s if guard else math.inf
        roll, pitch, sag, flex, _ = model.parameters
        finite_s = time_s if math.isfinite(time_s) else None
        self.report = GravityReport(torque, (roll, pitch), sag, flex, finite_s)
        if guard is None:
            return None
        if 2 in self.vehicle.driven_axes:
            self._yaw_limit_rad_s = self._fastest_turn_rad_s(state, torque)
            self._warn_if_slow(abs(dot(tracking.error_rad, down(state.attitude))))
        return guard.reason_to_level(target, model, state)

    def cancelled_n_m(self, state: State) -> Vec3:
        if not self.cancels:
            return ZERO
        torque = self.learner.model.torque_n_m(state.attitude, state.gas_left_pct)
        return hadamard(torque, self.vehicle.driven_mask)

    def apply(self, demand: Demand, gravity_n_m: Vec3, state: State) -> Demand:
        """Each wheel saturates alone: scaling all back would let go of gravity on every axis."""
        if not self.cancels:
            return demand
        wheels, own = self.wheels, demand.wheel_accelerations_rad_s2
        asked = demand.torque_n_m if own is None else wheels.torque(own)
        if not math.isfinite(sum(asked)):
            return demand  # which brings safe mode
        slowed = self._limit_yaw_rate(Demand(asked, demand.valves), state.rate_rad_s[2])
        torque = sub(slowed.torque_n_m, gravity_n_m)
        if own is None:
            wanted = wheels.accelerations(torque)
        else:
            added = wheels.accelerations(sub(torque, asked))
            wanted = [each + extra for each, extra in zip(own, added, strict=True)]
        bounds = wheels.speed_bounds(state.wheel_speeds_rad_s, self._gain_per_s)
        allowed = wheels.clip(wanted, bounds)
        if own is None and allowed == wanted:
            return Demand(torque, slowed.valves)
        return Demand(wheels.torque(allowed), slowed.valves, tuple(allowed))

    def _fastest_turn_rad_s(self, state: State, gravity_n_m: Vec3) -> float:
        vehicle = self.vehicle
        momentum = vehicle.momentum_n_m_s(state.rate_rad_s, state.wheel_speeds_rad_s)
        level_n_m_s = norm(cross(momentum, down(state.attitude)))
        most_n_m = min(self.wheels.axis_torques_n_m[axis] for axis in vehicle.driven_axes)
        spare_n_m = _TURNING_SHARE * most_n_m - largest(gravity_n_m)
        spare_n_m = max(spare_n_m, _LEAST_TURNING_SHARE * most_n_m)
        return spare_n_m / level_n_m_s if level_n_m_s else math.inf

    def _warn_if_slow(self, turn_rad: float) -> None:
        time_s = turn_rad / self._yaw_limit_rad_s
        if time_s > _SLOW_TURN_S and not self._slowed:
            self.emit(TurnSlowed(math.degrees(self._yaw_limit_rad_s)))
        self._slowed = time_s > (0.25 if self._slowed else 1.0) * _SLOW_TURN_S

    def _limit_yaw_rate(self, demand: Demand, rate_rad_s: float) -> Demand:
        way, limit_rad_s = math.copysign(1.0, rate_rad_s), self._yaw_limit_rad_s
        (roll, pitch, yaw), valves = demand.torque_n_m, demand.valves
        if way * valves[2] > 0 and abs(rate_rad_s) > _THRUSTING_SHARE * limit_rad_s:
            valves = valves[0], valves[1], 0
        inertia = self.vehicle.inertia_kg_m2[2][2]
        most_n_m = inertia * self._gain_per_s * (limit_rad_s - abs(rate_rad_s))
        return Demand((roll, pitch, way * min(way * yaw, most_n_m)), valves)
