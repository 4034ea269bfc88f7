"""Starts and ends recoveries, and remembers what one would need."""

import math
from collections import deque
from collections.abc import Collection

from flight.algorithms import Emit
from flight.control.recovery.attempt import BY_HAND, Attempt
from flight.control.recovery.body_rate import BodyRate, history_ticks
from flight.control.recovery.countdown import against_a_torque
from flight.control.recovery.last_command import resting_speeds
from flight.control.recovery.wheel_share import WheelShare
from flight.maths.vectors import ZERO, Vec3, hadamard, norm
from flight.protocol.events import RecoveryFailed, RecoveryStarted
from flight.protocol.telemetry import RecoveryStatus
from flight.signals import Allocation, Observation
from flight.vehicle import Vehicle


class Recovery:
    """`disabled` is the live set of wheels that are out of use, counting from 0."""

    def __init__(self, vehicle: Vehicle, disabled: Collection[int], emit: Emit) -> None:
        self._vehicle, self._disabled, self._emit = vehicle, disabled, emit
        self._share = WheelShare(vehicle)
        #: Give it every tick's observation. That is all that a healthy tick pays.
        self.history: deque[Observation] = deque(maxlen=history_ticks(vehicle))
        #: The gyro's calibration, as last given while the estimator was sound.
        self.gyro_bias_rad_s = ZERO
        #: Whether ending flight may speed a wheel up: not before `arm`, nor with a sign in doubt.
        self.wheels_trusted = False
        self.attempt: Attempt | None = None
        self.status: RecoveryStatus | None = None

    @property
    def holding(self) -> bool:
        """Whether the wheels are working against a steady torque, with or without success."""
        status = self.status
        return bool(status and status.active and (status.state == "holding" or status.reason))

    @property
    def busy(self) -> bool:
        """Whether letting go now would leave the body turning."""
        return self.holding or bool(self.attempt and self.attempt.moving)

    def start(self, *, motion_fault: bool) -> None:
        """A motion fault may be a stuck valve or a reversed sign. One under way just goes on."""
        if self.attempt:
            return
        self.wheels_trusted = not motion_fault
        rate = self._rate_now()
        if not self._vehicle.wheel_axes:
            self._give_up(rate, "the vehicle has no wheels")
        elif not rate.known:
            self._give_up(rate, "that is its last known rate, and no sensor gives it now")
        else:
            self.attempt = Attempt(
                self._vehicle, self._share, rate, self._emit, valve_suspected=motion_fault
            )
            self.status = self.attempt.status
            self._emit(RecoveryStarted(self.status.rate_deg_s))

    def cancel(self) -> None:
        self.attempt = self.status = None

    def forget_outcome(self) -> None:
        if not self.attempt:
            self.status = None

    def allocate(self, attempt: Attempt, seen: Observation) -> Allocation:
        attempt.rate.update(seen)
        accelerations = attempt.step(seen, self._disabled)
        self.status = attempt.status
        if attempt.wheels_help is not None:
            self.wheels_trusted = attempt.wheels_help
        if not self.status.active:
            self.attempt = None
        return Allocation(wheel_accelerations_rad_s2=accelerations, span_s=attempt.span_s)

    def last_speeds(self) -> tuple[float, ...]:
        """Where to leave the wheels as flight ends. Empty leaves them as they are."""
        if not (self.history and self._vehicle.wheel_axes):
            return ()
        seen = self.history[-1]
        if not seen.last_command.wheel_speeds_rad_s:  # one has never been heard from
            return ()
        if self.status and self.holding:
            remedy = against_a_torque(self._vehicle)
            reason = f"flight has ended, and nothing opposes the torque on it any more; {remedy}"
            self._emit(RecoveryFailed(self.status.rate_deg_s, reason))
        rate = self.attempt.rate if self.attempt else self._rate_now()
        wheels = self._share.sound(seen, self._disabled) if self.wheels_trusted else ()
        return resting_speeds(
            self._share, seen.wheel_speeds_rad_s, rate.rate_rad_s, wheels, self._emit
        )

    def _rate_now(self) -> BodyRate:
        return BodyRate(self._vehicle, self.gyro_bias_rad_s, self.history)

    def _give_up(self, rate: BodyRate, why: str) -> None:
        rate_deg_s = math.degrees(norm(rate.rate_rad_s if rate.known else self._last_reading()))
        self.status = RecoveryStatus("failed", rate_deg_s, rate.source, None, f"{why}; {BY_HAND}")
        self._emit(RecoveryFailed(rate_deg_s, self.status.reason))

    def _last_reading(self) -> Vec3:
        readings = (seen.frame.gyro for seen in reversed(self.history))
        rates = (each.rate_rad_s for each in readings if each)
        last = next((rate for rate in rates if math.isfinite(sum(rate))), ZERO)
        return hadamard(last, self._vehicle.driven_mask)
