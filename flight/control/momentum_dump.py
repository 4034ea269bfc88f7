"""Momentum dumping: the stage between the law and the allocator."""

import math

from config.errors import SettingsError
from config.vehicle import RAD_S_PER_RPM
from flight.actuators.valve_guard import ValveGuard
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Emit, RefusedError
from flight.maths.vectors import Vec3, add, clamp, dot, hadamard, largest, norm, vec3
from flight.protocol.declaration import Event
from flight.signals import Demand, State, Tracking
from flight.vehicle import Vehicle
from hal.frames import VALVES_SHUT, Valves

_SHORTEST_BURST_S = 1.0  # momentum that one valve would take out sooner is left alone
_TRIAL_S = 10.0  # of firing, after which it must have had some effect
_LEAST_EFFECT = 0.2  # of the nominal impulse
_NO_AXIS = "no driven axis has both wheels and thrusters"


class DumpStarted(Event, frozen=True):
    """The thrusters begin to take momentum from the wheels."""

    event_name = "dump_started"
    text = "dumping {momentum_n_m_s:.3g} N m s: {reason}"
    momentum_n_m_s: float
    reason: str


class DumpEnded(Event, frozen=True):
    """The dump is over: it finished, or was stopped."""

    event_name = "dump_ended"
    text = "dump ended with {momentum_n_m_s:.3g} N m s left: {reason}"
    momentum_n_m_s: float
    reason: str


class DumpAbandoned(Event, frozen=True):
    """The dump cannot go on. None starts unasked until the next `dump` command."""

    event_name = "dump_abandoned"
    severity = "warning"
    text = "dump abandoned with {momentum_n_m_s:.3g} N m s left: {reason}"
    momentum_n_m_s: float
    reason: str


class MomentumDump:
    """Fires for  τ = -h / T  against the wheels' net momentum h, and has the wheels cancel it.

    The body then feels nothing, and the law has only the error in the nominal thrust to correct.
    Wheel speeds that sum to no momentum, such as a flywheel's stored energy, are left alone.
    """

    def __init__(self, vehicle: Vehicle, emit: Emit) -> None:
        self._vehicle = vehicle
        self._emit = emit
        self._settings = vehicle.settings.dump
        self._wheels = WheelEnvelope(vehicle)
        usable = set(vehicle.thruster_axes) & set(vehicle.wheel_driven_axes)
        self._axes = [axis for axis in vehicle.driven_axes if axis in usable]
        self._mask = vec3(axis in self._axes for axis in range(3))
        self._automatic = self._settings.above_rpm is not None
        if self._automatic and not self._axes:
            raise SettingsError("dump.above_rpm", f"{_NO_AXIS}; leave it unset")
        self._most_n_m = self._torque_limits()
        self._momentum = (0.0, 0.0, 0.0)
        self._run: _Run | None = None
        #: Whether `apply` has anything to do.
        self.watching = self._automatic

    def start(self, state: State) -> None:
        """Obey the `dump` command, or raise `RefusedError`."""
        if not self._vehicle.wheel_axes:
            raise RefusedError("the vehicle has no wheels")
        if not self._axes:
            raise RefusedError(f"{_NO_AXIS}; restrain the rig and send spin_down instead")
        if not ValveGuard(self._vehicle).gas_s(state):
            raise RefusedError("there is no gas to spare; refill the bottle, and restart flight")
        self._automatic = self._settings.above_rpm is not None
        if self._run is None:
            self._measure(state)
            self._begin("commanded")

    def stop(self) -> None:
        """Obey `dump stop`."""
        self._automatic = False
        self.interrupt("stopped")

    def interrupt(self, reason: str) -> None:
        if self._run:
            self._emit(DumpEnded(norm(self._momentum), reason))
        self._run, self.watching = None, self._automatic

    def apply(self, demand: Demand, state: State, tracking: Tracking) -> Demand:
        """The law's demand, with the dump's added."""
        self._measure(state)
        near = math.degrees(norm(tracking.error_rad)) <= self._settings.pause_error_deg
        holding = near and demand.valves == VALVES_SHUT
        if self._run is None and holding and self._past_threshold():
            self._begin("a wheel passed dump.above_rpm")
        if (run := self._run) is None:
            return demand

        valves = run.guard.allow(self._valves(run) if holding else VALVES_SHUT, state)
        torque = run.cancel(self._vehicle.thrust_torque_n_m(valves), self._most_n_m)
        if problem := self._problem(run, state, holding):
            self._emit(DumpAbandoned(norm(self._momentum), problem))
            self._run, self._automatic, self.watching = None, False, False
        elif holding and not run.directions and not any(run.owed_n_m_s):
            self.interrupt("finished")

        valves = valves if holding else demand.valves
        if (accelerations := demand.wheel_accelerations_rad_s2) is None:
            return Demand(add(demand.torque_n_m, torque), valves)
        pairs = zip(accelerations, self._wheels.accelerations(torque), strict=True)
        return Demand(demand.torque_n_m, valves, tuple(own + extra for own, extra in pairs))

    def _torque_limits(self) -> Vec3:
        """The torque about each axis that the wheels can cancel about all of them at once."""
        alone = hadamard(self._wheels.axis_torques_n_m, self._mask)
        steepest = largest(dot(vec3(map(abs, row)), alone) for row in self._wheels.rows)
        share = self._settings.torque_share * self._vehicle.wheel_ramp_rad_s2 / (steepest or 1.0)
        return vec3(share * each for each in alone)

    def _measure(self, state: State) -> None:
        stored = self._vehicle.wheel_momentum_n_m_s(state.wheel_speeds_rad_s)
        self._momentum = hadamard(stored, self._mask)

    def _past_threshold(self) -> bool:
        fastest_rpm = largest(self._wheels.accelerations(self._momentum)) / RAD_S_PER_RPM
        above = fastest_rpm > (self._settings.above_rpm or math.inf)
        return above and any(map(self._worth_a_burst, self._axes))

    def _begin(self, reason: str) -> None:
        self._run, self.watching = _Run(self._vehicle), True
        self._emit(DumpStarted(norm(self._momentum), reason))

    def _valve_torque_n_m(self, axis: int) -> float:
        """Of one valve, the way that takes momentum out."""
        return self._vehicle.valve_torques_n_m[axis][self._momentum[axis] > 0.0]

    def _worth_a_burst(self, axis: int) -> bool:
        shortest_s = _SHORTEST_BURST_S + 2.0 * self._vehicle.period_s
        return abs(self._momentum[axis]) > self._valve_torque_n_m(axis) * shortest_s

    def _valves(self, run: "_Run") -> Valves:
        valves = [0, 0, 0]
        for axis in self._axes:
            momentum, one_n_m = self._momentum[axis], self._valve_torque_n_m(axis)
            if self._worth_a_burst(axis):
                run.directions[axis] = -1 if momentum > 0.0 else 1
            direction = run.directions.get(axis, 0)
            if -direction * momentum <= one_n_m * self._vehicle.period_s:
                run.directions.pop(axis, None)
            elif not run.owed_n_m_s[axis]:
                wanted = math.ceil(abs(momentum) / self._settings.time_constant_s / one_n_m)
                most = min(self._vehicle.valve_counts[axis], int(self._most_n_m[axis] / one_n_m))
                valves[axis] = direction * max(1, min(wanted, most))
        return valves[0], valves[1], valves[2]

    def _problem(self, run: "_Run", state: State, holding: bool) -> str | None:
        if not run.guard.gas_s(state):
            return "the gas is at its limit; refill the bottle, and restart flight"
        if not run.is_working(norm(self._momentum), holding):
            return "the wheels are not slowing; check the gas supply, and the rig's balance"
        return None


class _Run:
    """One dump in progress."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._period_s = vehicle.period_s
        self.guard = ValveGuard(vehicle)
        #: The way to fire, for each axis that is not yet done.
        self.directions: dict[int, int] = {}
        #: Impulse that the wheels have still to cancel. A valve too strong for them waits on it.
        self.owed_n_m_s = [0.0, 0.0, 0.0]
        self._trial_from_n_m_s = self._trial_impulse_n_m_s = self._trial_s = 0.0

    def cancel(self, thrust_n_m: Vec3, most_n_m: Vec3) -> Vec3:
        """The wheel torque that cancels this tick's thrust, or as much as may be."""
        torque = []
        for axis, owed in enumerate(self.owed_n_m_s):
            wanted = thrust_n_m[axis] + owed / self._period_s
            given = clamp(wanted, most_n_m[axis])
            self.owed_n_m_s[axis] = (wanted - given) * self._period_s
            torque.append(-given)
        if any(torque):
            self._trial_s += self._period_s
            self._trial_impulse_n_m_s += math.hypot(*torque) * self._period_s
        return vec3(torque)

    def is_working(self, momentum_n_m_s: float, holding: bool) -> bool:
        """Whether the momentum has fallen over the latest stretch of firing, as it should."""
        if holding and self._trial_from_n_m_s and self._trial_s < _TRIAL_S:
            return True
        fall = self._trial_from_n_m_s - momentum_n_m_s
        failed = self._trial_s >= _TRIAL_S and fall < _LEAST_EFFECT * self._trial_impulse_n_m_s
        self._trial_from_n_m_s = momentum_n_m_s
        self._trial_impulse_n_m_s = self._trial_s = 0.0
        return not (holding and failed)
