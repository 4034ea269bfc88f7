"""Attitude torque in the range of the wheels' axes, and power in their null space."""

import math
from collections.abc import Sequence
from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, about
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.algorithms import Allocator, RefusedError
from flight.allocators.flywheels.reports import (
    JOULES_PER_KWH,
    FlywheelReport,
    PowerModeChanged,
    Shortfalls,
    WheelsCharged,
)
from flight.allocators.flywheels.schedule import Cycle, PowerMode, Schedule
from flight.maths.null_space import NullSpace, greatest_share, inner, room
from flight.maths.saturation import Bounds
from flight.maths.vectors import dot, largest
from flight.protocol.commands import power
from flight.protocol.declaration import Command
from flight.protocol.dictionary import command_name
from flight.signals import Allocation, Demand, State

_MODES: dict[type[Command], PowerMode] = {
    power.SpinUp: "spin_up",
    power.Power: "steady",
    power.PowerCycle: "cycle",
    power.PowerOff: "off",
}
_SINGULAR = "the wheels hold no more energy than the attitude needs; charge them"
_LIMITED = "a wheel is at its torque or speed limit"


class FlywheelSettings(Section, frozen=True):
    full_speed_share: Annotated[
        float,
        about(
            "The fastest wheel's share of its speed limit when the wheels are fully charged and "
            "store no net momentum. The rest is kept for attitude control.",
            gt=0,
            lt=1,
        ),
    ] = 0.8
    cycle: Cycle = Cycle()


class Flywheels(Allocator[FlywheelSettings]):
    """Ω' = -A⁺τ/I + s·n,  where n is the unit part of the wheels' speeds in the null space of A.

    Over a tick of length T the wheels then take the power  P = P₀ + I(ms + ½Ts²),  where P₀ is
    that of the attitude torque and m the size of that part. The paper's Eq. 30 is the limit for
    small T, and is singular at m = 0. Here s is solved for as it stands, and then kept within the
    room that the attitude torque leaves.
    """

    name = "flywheels"
    Settings = FlywheelSettings
    Report = FlywheelReport

    def setup(self) -> None:
        vehicle, wheels = self.vehicle, self.vehicle.settings.wheels
        if not wheels or len(wheels.axes) < 4 or len(vehicle.wheel_driven_axes) < 3:
            raise SettingsError(
                "allocator.name", "flywheels needs four or more wheels, not all in one plane"
            )
        self._null_space = NullSpace(vehicle.wheel_axes)
        self._wheels = WheelEnvelope(vehicle, top_speed_share=1.0)
        self._schedule = Schedule(self.settings.cycle, vehicle.settings.orbit)
        self._shortfalls = Shortfalls(self.emit, vehicle.period_s)

    def handle(self, command: Command, state: State, controlling: bool) -> bool:
        mode = _MODES.get(type(command))
        if mode is None:
            return False
        if mode != "off" and not controlling:
            raise RefusedError("the wheels move power only while controlling; send hold first")
        steady_w = command.power_w if isinstance(command, power.Power) else 0.0
        self._begin(mode, command_name(command), steady_w)
        return True

    def stop(self) -> None:
        super().stop()
        self._shortfalls.close()
        if self._schedule.mode != "off":
            self._begin("off", "control has ended")

    def allocate(self, demand: Demand, state: State) -> Allocation:
        vehicle, mode = self.vehicle, self._schedule.mode
        inertia, period_s = vehicle.wheel_inertia_kg_m2, vehicle.period_s
        # Energy goes by the speeds in space, and not by those relative to the body.
        speeds = [
            speed + dot(axis, state.rate_rad_s)
            for speed, axis in zip(state.wheel_speeds_rad_s, vehicle.wheel_axes, strict=True)
        ]
        energy_j = 0.5 * inertia * inner(speeds, speeds)
        size, direction = self._null_space.split(speeds)
        commanded = state.last_command.wheel_speeds_rad_s or state.wheel_speeds_rad_s
        bounds = self._wheels.speed_bounds(commanded, 1.0 / period_s)
        steering, share, least, most = self._steering(demand, direction, bounds)
        steering_w = inertia * (
            inner(speeds, steering) + 0.5 * period_s * inner(steering, steering)
        )

        full_rad_s = self.settings.full_speed_share * self._wheels.top_speed_rad_s
        full_size = full_rad_s / largest(direction)
        filling_w = max(0.0, 0.5 * inertia * full_size**2 - energy_j) / period_s
        wanted_w, asked, cause = steering_w, 0.0, ""
        if mode != "off":
            wanted_w = min(self._schedule.power_w(state.time_s), filling_w)
            square = size * size + 2.0 * period_s * (wanted_w - steering_w) / inertia
            asked = (math.sqrt(max(square, 0.0)) - size) / period_s
            cause = _SINGULAR if square < 0.0 else ""
        null = min(max(asked, least), most)
        if null != asked:
            cause = cause or _LIMITED

        power_w = steering_w + inertia * null * (size + 0.5 * period_s * null)
        if mode in ("off", "spin_up"):  # neither promises a power
            wanted_w = power_w
        shortfall_w = abs(wanted_w - power_w) if cause else 0.0
        self.report = FlywheelReport(mode, energy_j, wanted_w, power_w, shortfall_w, share)
        self._shortfalls.note(self.report, cause)
        if mode == "spin_up" and not cause:
            self.emit(WheelsCharged((energy_j + power_w * period_s) / JOULES_PER_KWH))
            self._begin("off", "the wheels are charged")
        accelerations = [a + null * n for a, n in zip(steering, direction, strict=True)]
        return Allocation(demand.valves, tuple(accelerations))

    def _steering(
        self, demand: Demand, direction: Sequence[float], bounds: Bounds
    ) -> tuple[list[float], float, float, float]:
        """Accelerations for the attitude, their share of the demand, and the room left for s."""
        own = demand.wheel_accelerations_rad_s2
        torque = demand.torque_n_m if own is None else self._wheels.torque(own)
        steering = self._wheels.accelerations(torque)
        least, most = room(steering, direction, bounds)
        if least <= most:
            return steering, 1.0, least, most
        share = greatest_share(steering, direction, bounds)
        steering = [share * each for each in steering]
        return steering, share, *room(steering, direction, bounds)

    def _begin(self, mode: PowerMode, reason: str, steady_w: float = 0.0) -> None:
        self._schedule.begin(mode, steady_w)
        self.emit(PowerModeChanged(mode, reason))
