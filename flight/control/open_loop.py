"""Thruster pulses, wheel speeds and gimbal angles that the operator commands directly."""

import math

from config.vehicle import AXES, RAD_S_PER_RPM
from flight.actuators.wheel_envelope import speed_limit_rad_s
from flight.algorithms import Emit, RefusedError
from flight.maths.vectors import clamp, largest
from flight.protocol.commands.manoeuvres import Gimbal, Pulse, Wheel
from flight.protocol.declaration import Event
from flight.signals import Allocation, State
from flight.vehicle import Vehicle

_NOTHING = Allocation()
_NOTABLE_STRETCH = 1.5


class PulseLengthened(Event, frozen=True):
    """A valve stays open for whole ticks, which makes this pulse over half as long again."""

    event_name = "pulse_lengthened"
    severity = "warning"
    text = (
        "the pulse of {asked_s:g} s will last {duration_s:g} s, a whole tick; "
        "a shorter one needs a higher loop.rate_hz"
    )
    asked_s: float
    duration_s: float


class OpenLoop:
    def __init__(self, vehicle: Vehicle, emit: Emit) -> None:
        self._vehicle = vehicle
        self._emit = emit
        #: By axis: the signed count of valves, and the tick at which they shut.
        self._pulses: dict[int, tuple[int, int]] = {}
        #: By wheel: the speed to reach, and the ramp to use.
        self._goals: dict[int, tuple[float, float]] = {}
        #: By gimbal: the angle to reach, and the rate to use.
        self._turns: dict[int, tuple[float, float]] = {}

    def cancel(self) -> None:
        self._turns.clear()
        self._pulses.clear()
        self._goals.clear()

    def require_possible(self, command: Pulse) -> None:
        vehicle, axis = self._vehicle, AXES.index(command.axis)
        if axis not in vehicle.thruster_axes:
            raise RefusedError(f"the vehicle has no thrusters about {command.axis}")
        longest_s = vehicle.settings.limits.valve_open_s
        if longest_s is not None and command.duration_s > longest_s:
            raise RefusedError(f"limits.valve_open_s allows a pulse of at most {longest_s:g} s")

    def pulse(self, command: Pulse, state: State) -> None:
        self.require_possible(command)
        vehicle, axis = self._vehicle, AXES.index(command.axis)
        valves = vehicle.valve_counts[axis] * (1 if command.direction == "plus" else -1)
        asked_s, ticks = command.duration_s, vehicle.ticks(command.duration_s)
        self._pulses[axis] = valves, state.frame.tick + ticks
        if (duration_s := ticks * vehicle.period_s) > _NOTABLE_STRETCH * asked_s:
            self._emit(PulseLengthened(asked_s, duration_s))

    def wheel(self, command: Wheel) -> None:
        settings, count = self._vehicle.settings, len(self._vehicle.wheel_axes)
        if settings.wheels is None or command.number > count:
            raise RefusedError(f"there is no wheel {command.number}: the vehicle has {count}")
        speed_rad_s, fastest_rad_s = command.speed_rpm * RAD_S_PER_RPM, speed_limit_rad_s(settings)
        if abs(speed_rad_s) > fastest_rad_s:
            raise RefusedError(f"keep within the limit of {fastest_rad_s / RAD_S_PER_RPM:g} rpm")
        self._goals[command.number - 1] = speed_rad_s, settings.wheels.ramp_rad_s2

    def gimbal(self, command: Gimbal) -> None:
        gimbals = self._vehicle.settings.gimbals
        count = len(gimbals.axes) if gimbals else 0
        if command.number > count:
            raise RefusedError(f"there is no gimbal {command.number}: the vehicle has {count}")
        turn = math.radians(command.angle_deg), math.radians(command.rate_deg_s)
        self._turns[command.number - 1] = turn

    def spin_down(self, state: State) -> None:
        """All arrive together, so that flywheels whose momenta cancel leave the body alone."""
        vehicle, speeds = self._vehicle, _commanded_speeds(state)
        if not vehicle.wheel_axes:
            raise RefusedError("the vehicle has no wheels")
        ramp = vehicle.wheel_ramp_rad_s2 * vehicle.settings.limits.spin_down_ramp_share
        fastest = largest(speeds) or 1.0
        self._goals = {i: (0.0, ramp * abs(speed) / fastest) for i, speed in enumerate(speeds)}

    def allocate(self, state: State) -> Allocation:
        if not (self._pulses or self._goals or self._turns):
            return _NOTHING
        valves = [0, 0, 0]
        for axis, (count, shut_tick) in self._pulses.items():
            valves[axis] = count if state.frame.tick < shut_tick else 0
        speeds = _commanded_speeds(state)
        accelerations = [0.0] * len(speeds)
        for wheel, (goal, ramp) in self._goals.items():
            accelerations[wheel] = clamp((goal - speeds[wheel]) / self._vehicle.period_s, ramp)
        angles = state.frame.gimbal_angles_rad
        rates = [0.0] * len(angles)
        for gimbal, (goal, rate) in self._turns.items():
            left_rad = math.remainder(goal - angles[gimbal], math.tau)
            rates[gimbal] = clamp(left_rad / self._vehicle.period_s, rate)
        return Allocation((valves[0], valves[1], valves[2]), tuple(accelerations), tuple(rates))


def _commanded_speeds(state: State) -> tuple[float, ...]:
    return state.last_command.wheel_speeds_rad_s or state.wheel_speeds_rad_s
