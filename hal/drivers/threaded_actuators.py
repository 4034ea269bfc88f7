"""A blocking wheel or valve driver, as a device that never waits."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from hal.devices import SupplyValve
from hal.drivers.threaded import ThreadedDriver
from hal.drivers.worker import DeviceError, Warn
from hal.frames import VALVES_SHUT, Valves, WheelReading

if TYPE_CHECKING:
    from hal.drivers.base import ValveDriver, WheelDriver

# By the second command from now, flight has seen a reading and based a command on it.
_COMMANDS_BEFORE_RESUMING = 2
_ALL_SHUT = (VALVES_SHUT, False)  # the thrusters, and the supply


class ThreadedWheels(ThreadedDriver):
    """Until the first `command` it only reads, so opening it disturbs no spinning wheel."""

    driver: "WheelDriver[Any]"

    def __init__(self, driver: "WheelDriver[Any]", warn: Warn) -> None:
        rig = driver.rig
        # A command wakes it each tick. The idle time is longer so that the two do not both fire.
        super().__init__(driver, min(0.1, 1.5 * rig.loop.period_s), rig.max_reading_age_s, warn)
        signs = rig.hardware.motors.signs
        self._signs = [signs[index] if signs else 1 for index in driver.wheels]
        #: What the driver last gave, and when.
        self._sample: tuple[list[WheelReading], float] = [], 0.0
        self._targets: list[float] | None = None
        self._commands = self._delivered = self._resume_at_command = 0

    def read(self) -> tuple[WheelReading, ...]:
        readings, read_s = self._sample
        age_s, fault = time.perf_counter() - read_s, self.fault()
        if self._commands < self._resume_at_command:
            fault = fault or "it is being taken up again"
        return tuple(
            WheelReading(each.speed_rad_s, each.age_s + age_s, fault or each.fault)
            for each in readings
        )

    def command(self, speeds_rad_s: Sequence[float]) -> None:
        self._targets = [s * speed for s, speed in zip(self._signs, speeds_rad_s, strict=True)]
        self._commands += 1
        self.wake()

    def clear_faults(self) -> None:
        """A fault that the driver reports for one wheel also has it opened again."""
        self._clearing = bool(self._latched) or any(each.fault for each in self._sample[0])
        self.wake()

    def _begin(self) -> None:
        self._measure()
        if self._commands:
            # Flight follows a faulted wheel's speed, so the fault shows a little longer: the
            # wheel is then taken up where it is, and not dragged back to where it was.
            self._resume_at_command = self._commands + _COMMANDS_BEFORE_RESUMING

    def _exchange(self) -> None:
        if self._commands > max(self._delivered, self._resume_at_command):
            self._deliver()
        self._measure()

    def _close(self) -> None:
        problem = self._latched
        try:
            self._deliver()
        except DeviceError as error:
            problem = str(error)
        if problem and self._commands:
            self._warn(f"the wheels may still be spinning: {problem}")
        super()._close()

    def _deliver(self) -> None:
        self._delivered = self._commands
        if self._targets is not None:
            self._call(self.driver.command, self._targets)

    def _measure(self) -> None:
        asked_s, result = time.perf_counter(), self._call(self.driver.read)
        try:
            given = [e if isinstance(e, WheelReading) else WheelReading(e) for e in result]
        except TypeError:
            raise self._bad_result(result, "a list with a speed for each wheel") from None
        speeds = self._numbers([each.speed_rad_s for each in given], len(self._signs))
        ages = self._numbers([each.age_s for each in given], len(self._signs))
        readings = [
            WheelReading(sign * speed, age_s, str(each.fault) if each.fault else None)
            for sign, speed, age_s, each in zip(self._signs, speeds, ages, given, strict=True)
        ]
        self._sample = readings, asked_s


class ThreadedValves(ThreadedDriver):
    """With any fault, only "all shut" is commanded, and the supply is shut too.

    This thread shuts the valves if the loop stalls. Only the hardware's own watchdog can do so if
    the driver hangs or the process dies.
    """

    driver: "ValveDriver[Any]"

    def __init__(self, driver: "ValveDriver[Any]", warn: Warn) -> None:
        self._wiring = wiring = driver.rig.hardware.relays
        super().__init__(driver, wiring.watchdog_s / 4.0, wiring.watchdog_s, warn)
        self._orders: deque[tuple[Valves, bool]] = deque(maxlen=1)
        self._supply_wanted = False
        #: None while it is not known, as after a call that failed.
        self._written: tuple[Valves, bool] | None = None
        self._commanded_s = time.perf_counter()

    @property
    def has_watchdog(self) -> bool:
        return self.driver.has_watchdog

    def set_supply(self, is_open: bool) -> None:
        self._supply_wanted = is_open

    def command(self, valves: Valves) -> None:
        self._commanded_s = time.perf_counter()
        self._orders.append((valves, self._supply_wanted))
        self.wake()

    def fault(self) -> str | None:
        fault = super().fault()
        if fault or self.has_watchdog or self._wiring.accept_no_watchdog:
            return fault
        return (
            f"{self._name} has no watchdog, so a crash could leave a valve open; "
            "to fly regardless, set hardware.relays.accept_no_watchdog = true"
        )

    def _open(self) -> None:
        thrusters = self.driver.rig.thrusters
        if thrusters and thrusters.supply_valve and not isinstance(self.driver, SupplyValve):
            raise DeviceError(
                f"{self._name} cannot open the supply valve; give it set_supply(self, is_open), "
                "or set thrusters.supply_valve = false"
            )
        super()._open()

    def _begin(self) -> None:
        self._written = None
        self._write(*_ALL_SHUT)
        self._orders.clear()

    def _exchange(self) -> None:
        limit_s = self._wiring.watchdog_s
        if self._orders:
            order, began_s = self._orders.popleft(), time.perf_counter()
            self._deliver(*(_ALL_SHUT if self.fault() else order))
            if time.perf_counter() - began_s > limit_s + self._wiring.reversal_gap_s:
                raise DeviceError(f"{self._name}.command took over {limit_s:g} s")
        elif self._written != _ALL_SHUT and time.perf_counter() - self._commanded_s > limit_s:
            raise DeviceError(f"the loop stalled for {limit_s:g} s with a valve open")

    def _make_safe(self) -> None:
        if self._written != _ALL_SHUT:
            with suppress(DeviceError):
                self._write(*_ALL_SHUT)

    def _close(self) -> None:
        try:
            self._write(*_ALL_SHUT)
        except DeviceError as error:
            self._warn(f"{error}. If gas is flowing, shut the bottle")
        super()._close()

    def _deliver(self, valves: Valves, supply_open: bool) -> None:
        pairs = zip(self._written[0] if self._written else VALVES_SHUT, valves, strict=True)
        roll, pitch, yaw = (0 if old * new < 0 else new for old, new in pairs)
        if (roll, pitch, yaw) != valves:
            self._write((roll, pitch, yaw), supply_open)
            time.sleep(self._wiring.reversal_gap_s)
        self._write(valves, supply_open)

    def _write(self, valves: Valves, supply_open: bool) -> None:
        before, self._written = self._written, None
        try:
            if isinstance(self.driver, SupplyValve) and not (before and before[1] == supply_open):
                self._call(self.driver.set_supply, supply_open)
        except DeviceError:
            valves = VALVES_SHUT
            raise
        finally:
            self._call(self.driver.command, valves)
        self._written = valves, supply_open
