"""Checks that each device is alive and sane."""

import math
from collections.abc import Collection

from config.vehicle import Gyro
from flight.maths.vectors import ZERO, Vec3, add, norm, scale, sub, transform
from flight.safety.check import Check
from flight.signals import State
from flight.vehicle import Vehicle
from hal.frames import WheelReading

_FROZEN_S = 0.5
_VISIBLE_RATE_CHANGE_RAD_S = math.radians(0.02)


class GyroAlive(Check):
    name = "gyro"
    remedy = "check the gyro's power and wiring, then send clear_faults and zero"

    def __init__(self, gyro: Gyro, max_age_s: float) -> None:
        self._range_rad_s = math.radians(gyro.range_deg_s)
        self._max_age_s = max_age_s

    def fails(self, state: State, armed: bool) -> bool:
        gyro, limit = state.frame.gyro, self._range_rad_s
        if gyro is None or gyro.fault or gyro.age_s > self._max_age_s:
            return True
        x, y, z = gyro.rate_rad_s
        return not (-limit < x < limit and -limit < y < limit and -limit < z < limit)

    def measured(self, state: State) -> str:
        gyro = state.frame.gyro
        if gyro is None:
            return "no reading"
        rates = ", ".join(f"{math.degrees(rate):.3f}" for rate in gyro.rate_rad_s)
        return gyro.fault or (
            f"reads ({rates}) °/s (range {math.degrees(self._range_rad_s):g}), "
            f"{gyro.age_s:.2f} s old (limit {self._max_age_s:.2f})"
        )


class GyroMoving(Check):
    """A reading that repeats to the last bit, when noise or the actuators should have moved it."""

    name = "gyro_frozen"
    remedy = "check the gyro and its input, then turn the rig by hand and watch the rate"

    def __init__(self, gyro: Gyro, vehicle: Vehicle) -> None:
        self._noisy = gyro.noise_deg_s > 0.0
        self._vehicle = vehicle
        self._max_age_s = vehicle.settings.max_reading_age_s
        self._limit_s = max(_FROZEN_S, 3.0 * vehicle.period_s)
        self._rate: Vec3 | None = None
        self._wheel_speeds: tuple[float, ...] = ()
        self._gimbal_angles: tuple[float, ...] = ()
        self._impulse = ZERO
        self._frozen_s = 0.0
        #: While the operator holds the rig, the wheels cannot be expected to move it.
        self.restrained = False

    def fails(self, state: State, armed: bool) -> bool:
        gyro = state.frame.gyro
        # NaN and a stale reading are left to the other gyro check.
        rate = gyro.rate_rad_s if gyro and gyro.age_s <= self._max_age_s else None
        excused = self.restrained and not self._noisy
        if rate != self._rate or rate is None or excused or math.isnan(sum(rate)):
            self._rate, self._frozen_s = rate, 0.0
            self._wheel_speeds, self._impulse = state.wheel_speeds_rad_s, ZERO
            self._gimbal_angles = state.frame.gimbal_angles_rad
        elif self._noisy or self._was_pushed(state):
            self._frozen_s += state.elapsed_s
        return self._frozen_s >= self._limit_s - 1e-9

    def measured(self, state: State) -> str:
        return f"unchanged for {self._frozen_s:.2f} s (limit {self._limit_s:.2f})"

    def _was_pushed(self, state: State) -> bool:
        vehicle = self._vehicle
        thrust = vehicle.thrust_torque_n_m(state.last_command.valves)
        self._impulse = add(self._impulse, scale(thrust, state.elapsed_s))
        now = state.wheel_speeds_rad_s, state.frame.gimbal_angles_rad
        then = self._wheel_speeds, self._gimbal_angles
        if self._impulse == ZERO and now == then:
            return False
        stored = sub(vehicle.momentum_n_m_s(ZERO, *now), vehicle.momentum_n_m_s(ZERO, *then))
        rate_change = transform(vehicle.inverse_inertia, sub(self._impulse, stored))
        return norm(rate_change) > _VISIBLE_RATE_CHANGE_RAD_S


class MotorsAlive(Check):
    name = "motors"
    remedy = "check the motor's power and cable, then send clear_faults; or disable_wheel"

    def __init__(self, max_age_s: float, disabled: Collection[int]) -> None:
        self._max_age_s = max_age_s
        self._disabled = disabled

    def fails(self, state: State, armed: bool) -> bool:
        return bool(self._bad(state.frame.wheels))

    def measured(self, state: State) -> str:
        wheels = state.frame.wheels
        shown = self._bad(wheels) or range(len(wheels))
        return ", ".join(
            f"wheel {i + 1}: {'out of use' if i in self._disabled else self._describe(wheels[i])}"
            for i in shown
        )

    def _bad(self, wheels: tuple[WheelReading, ...]) -> list[int]:
        bad, max_age_s = [], self._max_age_s
        for i, wheel in enumerate(wheels):
            unsound = wheel.fault or wheel.age_s > max_age_s or not math.isfinite(wheel.speed_rad_s)
            if unsound and i not in self._disabled:
                bad.append(i)
        return bad

    def _describe(self, wheel: WheelReading) -> str:
        age = f"{wheel.age_s:.2f} s old (limit {self._max_age_s:.2f})"
        return wheel.fault or f"{wheel.speed_rad_s:.1f} rad/s, {age}"


class ValvesAlive(Check):
    name = "valves"
    remedy = "mend the relay outputs, then send clear_faults"

    def fails(self, state: State, armed: bool) -> bool:
        return state.frame.valve_fault is not None

    def measured(self, state: State) -> str:
        return state.frame.valve_fault or "no fault"


class AttitudeDriverAlive(Check):
    """Only a driver that has failed. The filter rides out a sensor that is out of view."""

    name = "attitude_sensor"
    remedy = "mend the sensor or its driver, then send clear_faults"

    def fails(self, state: State, armed: bool) -> bool:
        return state.frame.attitude_fault is not None

    def measured(self, state: State) -> str:
        return state.frame.attitude_fault or "no fault in its driver"


class LogWriting(Check):
    name = "log"
    remedy = "free some disk space, and restart flight"

    def fails(self, state: State, armed: bool) -> bool:
        return state.frame.log_fault is not None

    def measured(self, state: State) -> str:
        return state.frame.log_fault or "no fault"
