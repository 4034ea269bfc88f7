"""The last stage of a tick: keeps every command within the devices' limits, and the accounts."""

import math
from itertools import repeat

from flight.maths.vectors import clamp
from flight.signals import Allocation, Observation
from flight.vehicle import Vehicle
from hal.frames import VALVES_SHUT, ActuatorCommand, SensorFrame, Valves


class Actuation:
    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        settings = vehicle.settings
        self._max_speed = settings.wheels.max_speed_rad_s if settings.wheels else 0.0
        self._max_gimbal_rate = settings.gimbals.max_rate_rad_s if settings.gimbals else 0.0
        self._gimbals_still = (0.0,) * (len(settings.gimbals.axes) if settings.gimbals else 0)
        self._wheels_steady = (0.0,) * len(vehicle.wheel_axes)
        self._measured = self._wheels_steady
        #: None until a wheel's speed is known: commanding before then would jerk a spinning one.
        self._speeds: list[float | None] = [None] * len(vehicle.wheel_axes)
        self._rate_hz = settings.loop.rate_hz
        self._last_tick: int | None = None
        self._max_age_s = settings.max_reading_age_s
        self._has_supply_valve = bool(settings.thrusters and settings.thrusters.supply_valve)
        #: The wheels that the operator has taken out of use, counting from 0.
        self.disabled_wheels: set[int] = set()
        self.last_command = ActuatorCommand()
        self.wheel_accelerations_rad_s2 = self._wheels_steady
        self.thrust_time_s = 0.0
        self.gas_left_pct = 100.0 if settings.thrusters and settings.thrusters.bottle else None

    def observe(self, frame: SensorFrame) -> Observation:
        """Account for the time since the last tick, and take in the wheels' readings."""
        period_s = self._vehicle.period_s
        elapsed_s = 0.0 if self._last_tick is None else (frame.tick - self._last_tick) * period_s
        self._last_tick = frame.tick
        if self.last_command.valves != VALVES_SHUT:
            self._account_for_gas(self.last_command.valves, elapsed_s)

        measured, commanded, max_age_s = list(self._measured), self._speeds, self._max_age_s
        for i, wheel in enumerate(frame.wheels):
            speed = wheel.speed_rad_s
            if wheel.age_s <= max_age_s and math.isfinite(speed):
                measured[i] = speed
                # Following a faulted wheel lets it be taken up again, later, without a jerk.
                if commanded[i] is None or wheel.fault:
                    commanded[i] = speed
        self._measured = tuple(measured)
        time_s = frame.tick / self._rate_hz
        return Observation(time_s, elapsed_s, frame, self._measured, self.last_command)

    def adopt_measured_speeds(self) -> None:
        self._speeds = list(self._measured)

    def disable_wheel(self, index: int) -> None:
        """It keeps its speed if it can. One that has never answered no longer holds up the rest."""
        self.disabled_wheels.add(index)
        if self._speeds[index] is None:
            self._speeds[index] = self._measured[index]

    def command(self, allocation: Allocation, armed: bool, clear_faults: bool) -> ActuatorCommand:
        valves = allocation.valves
        if valves != VALVES_SHUT:
            roll, pitch, yaw = map(clamp, valves, self._vehicle.valve_counts)
            valves = int(roll), int(pitch), int(yaw)
        speeds = self._ramp_wheels(
            allocation.wheel_accelerations_rad_s2 or self._wheels_steady,
            allocation.span_s or self._vehicle.period_s,
        )
        rates = self._gimbals_still
        if allocation.gimbal_rates_rad_s:
            rates = tuple(map(clamp, allocation.gimbal_rates_rad_s, repeat(self._max_gimbal_rate)))
        self.last_command = ActuatorCommand(
            valves, speeds, rates, clear_faults, armed and self._has_supply_valve
        )
        return self.last_command

    def final_command(self, wheel_speeds_rad_s: tuple[float, ...]) -> ActuatorCommand:
        """The motors finish the ramp by themselves, so this outlasts the process."""
        return ActuatorCommand(VALVES_SHUT, wheel_speeds_rad_s, self._gimbals_still)

    def _ramp_wheels(self, accelerations: tuple[float, ...], span_s: float) -> tuple[float, ...]:
        ramp = self._vehicle.wheel_ramp_rad_s2
        speeds, applied = [], []
        for i, speed in enumerate(self._speeds):
            if speed is None:
                return ()
            reached = speed
            if accelerations[i]:
                reached = clamp(speed + clamp(accelerations[i], ramp) * span_s, self._max_speed)
            speeds.append(reached)
            applied.append((reached - speed) / span_s)
        self._speeds[:] = speeds
        self.wheel_accelerations_rad_s2 = tuple(applied)
        return tuple(speeds)

    def _account_for_gas(self, valves: Valves, elapsed_s: float) -> None:
        for axis, count in enumerate(valves):
            if count:
                self.thrust_time_s += elapsed_s
                if self.gas_left_pct is not None:
                    flow = self._vehicle.valve_gas_pct_per_s[axis][count < 0]
                    used = abs(count) * flow * elapsed_s
                    self.gas_left_pct = max(0.0, self.gas_left_pct - used)
