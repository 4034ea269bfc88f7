"""The wheel drives: SmartMotors, with a thread for each serial port."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

from config.errors import InputError
from hal.drivers.motor_port import MotorPort
from hal.drivers.serial_link import PortError, ReplyError
from hal.drivers.smartmotor import SmartMotor
from hal.drivers.worker import Warn, Worker
from hal.frames import WheelReading

_LAST_COMMAND_ATTEMPTS = 3
_TIMED_ROUNDS = 3
# By the second command from now, flight has seen a reading and based a command on it.
_COMMANDS_BEFORE_RESUMING = 2


class SmartMotorWheels:
    """Until the first `command` it only listens, so opening it disturbs no spinning wheel."""

    def __init__(self, ports: Sequence[MotorPort], stale_s: float, warn: Warn) -> None:
        self._workers = [_PortWorker(port, warn) for port in ports]
        self._wheels = [wheel for worker in self._workers for wheel in worker.wheels]
        self._stale_s = stale_s

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            with ThreadPoolExecutor(len(self._workers)) as pool:
                openings = [pool.submit(opened.enter_context, each) for each in self._workers]
            for opening in openings:
                opening.result()
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    def read(self) -> tuple[WheelReading, ...]:
        return tuple(wheel.reading(self._stale_s) for wheel in self._wheels)

    def command(self, speeds_rad_s: Sequence[float]) -> None:
        for wheel, speed in zip(self._wheels, speeds_rad_s, strict=True):
            wheel.target_rad_s = speed
            wheel.commands += 1
        for worker in self._workers:
            worker.wake()

    def clear_faults(self) -> None:
        for worker in self._workers:
            worker.clearing = True
            worker.wake()


@dataclass
class _Wheel:
    """What the loop and a port's thread share. Each field has one writer."""

    number: int
    target_rad_s: float | None = None
    commands: int = 0
    #: A speed, and when it was measured.
    sample: tuple[float, float] = (math.nan, 0.0)
    #: Latched: the motor is not driven.
    fault: str | None = None
    #: Why the last exchange failed, if it did.
    trouble: str | None = None
    resume_at_command: int | None = None
    sent_rad_s: float | None = None
    saw_overcurrent: bool = False

    def reading(self, stale_s: float) -> WheelReading:
        speed_rad_s, measured_s = self.sample
        age_s = time.perf_counter() - measured_s
        return WheelReading(
            speed_rad_s, age_s, self.fault or (self.trouble if age_s > stale_s else None)
        )

    def latch(self, fault: str) -> None:
        self.fault, self.resume_at_command, self.sent_rad_s = fault, None, None


class _PortWorker(Worker):
    _OPEN_TIMEOUT_S = 400.0  # a search of every baud rate, at the longest time-outs allowed

    def __init__(self, port: MotorPort, warn: Warn) -> None:
        # A command wakes it each tick. The idle time is longer so that the two do not both fire.
        super().__init__(port.name, min(0.1, 1.5 / port.rate_hz), warn)
        self._port = port
        self._motors: list[SmartMotor] = []
        self.wheels = [_Wheel(index + 1) for index in port.indices]
        self.clearing = False

    def _open(self) -> None:
        self._link, self._motors = self._port.connect()
        with suppress(ReplyError):  # the first tick will report it
            self._warn_if_slow()
        for wheel, motor in zip(self.wheels, self._motors, strict=True):
            self._publish(wheel, motor)

    def _warn_if_slow(self) -> None:
        """Only if every round is slow: a busy start-up can hold up one."""
        for _ in range(_TIMED_ROUNDS):
            slowness = self._port.slowness(sum(motor.time_a_tick() for motor in self._motors))
            if slowness is None:
                return
        self._warn(str(slowness))

    def _step(self) -> None:
        if self.clearing:
            self.clearing = False
            self._recover()
        for wheel, motor in zip(self.wheels, self._motors, strict=False):
            try:
                self._serve(wheel, motor)
                wheel.trouble = None
            except PortError as error:
                self._drop_link(f"lost the port {self._name} ({error})")
                return
            except ReplyError as error:
                wheel.trouble, wheel.sent_rad_s = f"{error} on {self._name}", None

    def _close(self) -> None:
        motors: Sequence[SmartMotor | None] = self._motors or [None] * len(self.wheels)
        for wheel, motor in zip(self.wheels, motors, strict=True):
            if wheel.target_rad_s is None or (motor and self._deliver_last(wheel, motor)):
                continue
            if motor and wheel.target_rad_s == 0.0:
                with suppress(ReplyError):
                    motor.stop()
            self._warn(
                f"wheel {wheel.number} may still be spinning: {wheel.fault or wheel.trouble}"
            )
        self._link.close()

    def _serve(self, wheel: _Wheel, motor: SmartMotor) -> None:
        try:
            motor.poll()
        finally:
            self._publish(wheel, motor)
        target = wheel.target_rad_s
        if wheel.fault or target is None:
            return
        # A command has no checksum either, so it is repeated until the wheel is seen to obey.
        astray = abs(wheel.sample[0] - target) > motor.ramp_rad_s2 / self._port.rate_hz
        if target != wheel.sent_rad_s or astray:
            motor.drive(target)
            wheel.sent_rad_s = target

    def _publish(self, wheel: _Wheel, motor: SmartMotor) -> None:
        fresh = motor.sample not in (None, wheel.sample)
        wheel.sample = motor.sample or wheel.sample
        if motor.saw_overcurrent and not (wheel.saw_overcurrent or motor.fault):
            self._warn(
                f"wheel {wheel.number} met its current limit and carried on; check its tuning"
            )
        wheel.saw_overcurrent = motor.saw_overcurrent
        if motor.fault:
            wheel.latch(motor.fault)
        elif wheel.fault and fresh:
            # It was cleared. Flight follows a faulted wheel's speed, so the fault shows a little
            # longer: the wheel is then taken up where it is, not dragged back to where it was.
            if wheel.resume_at_command is None:
                wheel.resume_at_command = wheel.commands + _COMMANDS_BEFORE_RESUMING
            elif wheel.commands >= wheel.resume_at_command:
                wheel.fault = None

    def _deliver_last(self, wheel: _Wheel, motor: SmartMotor) -> bool:
        for _ in range(_LAST_COMMAND_ATTEMPTS):
            try:
                wheel.sent_rad_s = None
                self._serve(wheel, motor)
                motor.poll()  # its reply shows that what went before it has left the port
                self._publish(wheel, motor)
                return not wheel.fault
            except ReplyError as error:
                wheel.trouble = f"{error} on {self._name}"
        return False

    def _recover(self) -> None:
        # A motor that was reset has lost its baud rate and address, and must be found again.
        if trouble := next((wheel.trouble for wheel in self.wheels if wheel.trouble), None):
            self._drop_link(trouble)
        try:
            if not self._motors:
                # A fault found now is news to the operator, and waits for another `clear_faults`.
                self._link, self._motors = self._port.connect()
                return
            for motor in self._motors:
                if motor.fault:
                    motor.clear()
        except (InputError, ReplyError) as error:
            self._drop_link(str(error))

    def _drop_link(self, why: str) -> None:
        self._link.close()
        self._motors = []
        for wheel in self.wheels:
            wheel.latch(why)
            wheel.trouble = None
