"""Attitude and rate for a vehicle with no gyro (Bryson, section 3.2)."""

import math
from typing import Annotated, Literal

from config.errors import SettingsError
from config.schema import Section, about
from flight.algorithms import Estimator
from flight.maths.rotations import (
    IDENTITY,
    Quat,
    conjugate,
    multiply,
    normalize,
    rotation_between,
    turn,
)
from flight.maths.vectors import add, cross, scale, sub, transform
from flight.signals import Observation

_MISSED_READINGS = 5


class RateObserverSettings(Section, frozen=True):
    order: Annotated[
        Literal[1, 2], about("2 smooths the attitude too. 1 takes it as it is measured.")
    ] = 2
    frequency_rad_s: Annotated[
        float, about("ω₀. The error's poles are at -ω₀ ± jω₀, or for order 1 at -ω₀.", gt=0, le=1e4)
    ] = 0.5
    coast_s: Annotated[
        float,
        about("Longest time without a reading; at least five are allowed to be missed.", gt=0),
    ] = 1.0


class RateObserver(Estimator[RateObserverSettings]):
    """q̂' = Q/I + k_q (z - θ̂)  and  θ̂' = q̂ + k_θ (z - θ̂),  about three axes (problem 3.2.1).

    Q is the nominal torque of thrusters and wheels. The gains are worked out for the time between
    readings, so the poles hold at any sensor rate. Order 1 is problem 3.2.3.
    """

    name = "rate_observer"
    Settings = RateObserverSettings

    def setup(self) -> None:
        vehicle = self.vehicle
        sensor = vehicle.settings.attitude_sensor
        if sensor is None or vehicle.settings.gimbals:
            raise SettingsError(
                "estimator.name",
                "rate_observer needs an [attitude_sensor], and no gimbals; choose another",
            )
        interval_s = max(vehicle.period_s, 1.0 / sensor.rate_hz)
        self._coast_s = max(self.settings.coast_s, (_MISSED_READINGS + 1) * interval_s)
        self._latency_s = sensor.latency_s
        self._wheel_speeds_rad_s: tuple[float, ...] | None = None
        self._read_at_s: float | None = None
        #: From the sensor's reference frame to the one that `zero` has set.
        self._offset = IDENTITY
        self.problem = "the attitude sensor has given no reading"

    def update(self, seen: Observation) -> None:
        self._predict(seen)
        reading = seen.frame.attitude
        if reading and 0.5 < math.hypot(*reading.quaternion_xyzw) < 2.0:
            measured = normalize(multiply(self._offset, reading.quaternion_xyzw))
            if age_s := reading.age_s + self._latency_s:
                measured = turn(measured, scale(self.rate_rad_s, age_s))
            self._correct(measured, seen.time_s)
            self.fixed_at_s = seen.time_s
        elif self._read_at_s is not None and seen.time_s - self._read_at_s > self._coast_s:
            self.problem = f"the attitude sensor has given no reading for over {self._coast_s:g} s"

    def reset(self, attitude: Quat) -> None:
        shift = multiply(attitude, conjugate(self.attitude))
        self._offset = normalize(multiply(shift, self._offset))
        super().reset(attitude)

    def _predict(self, seen: Observation) -> None:
        vehicle, rate, speeds = self.vehicle, self.rate_rad_s, seen.wheel_speeds_rad_s
        before, self._wheel_speeds_rad_s = self._wheel_speeds_rad_s, speeds
        if before is None or self._read_at_s is None:
            return
        momentum = vehicle.momentum_n_m_s(rate, before)
        torque = sub(vehicle.thrust_torque_n_m(seen.last_command.valves), cross(rate, momentum))
        momentum = add(momentum, scale(torque, seen.elapsed_s))
        in_body = sub(momentum, vehicle.wheel_momentum_n_m_s(speeds))
        self.rate_rad_s = transform(vehicle.inverse_inertia, in_body)
        self.attitude = turn(self.attitude, scale(add(rate, self.rate_rad_s), 0.5 * seen.elapsed_s))

    def _correct(self, measured: Quat, time_s: float) -> None:
        before_s, self._read_at_s = self._read_at_s, time_s
        if self.problem or before_s is None or time_s <= before_s:
            self.attitude, self.problem = measured, None
            return
        interval_s = time_s - before_s
        phase = self.settings.frequency_rad_s * interval_s
        decay = math.exp(-phase)
        angle_gain, rate_gain = 1.0, 1.0 - decay
        if self.settings.order == 2:
            angle_gain, rate_gain = 1.0 - decay**2, 1.0 - 2.0 * decay * math.cos(phase) + decay**2
        miss = rotation_between(self.attitude, measured)
        self.attitude = turn(self.attitude, scale(miss, angle_gain))
        self.rate_rad_s = add(self.rate_rad_s, scale(miss, rate_gain / interval_s))
