"""The thruster valves: relays on nidaqmx digital outputs, behind the DAQ's watchdog."""

import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from config.hardware import Relays
from hal.drivers import daq
from hal.drivers.relay_lines import RelayLines
from hal.drivers.worker import DeviceError, Warn, Worker
from hal.frames import VALVES_SHUT, Valves


class _Order(NamedTuple):
    valves: Valves
    supply_open: bool


_ALL_SHUT = _Order(VALVES_SHUT, supply_open=False)


class RelayValves(Worker):
    """The watchdog is fed once for each `command` that reaches the lines, and by nothing else.

    The one exception is the wait for the first tick, when no valve can have been opened.
    With any fault, only "all shut" is written, to the supply valve too. On a device without a
    watchdog this thread stands in for one, which covers a loop that hangs but not a process that
    dies.
    """

    def __init__(self, wiring: Relays, session: daq.DaqSession, warn: Warn) -> None:
        super().__init__(f"the relays on {wiring.device}", wiring.watchdog_s / 4.0, warn)
        self._wiring = wiring
        self._lines = RelayLines(wiring, session)
        self._orders: deque[_Order] = deque(maxlen=1)
        self._supply_open = False
        self._written = _ALL_SHUT
        self._commanded_s = time.perf_counter()
        self._unanswered_since_s: float | None = None
        self._latched: str | None = None
        self._clearing = self._loop_began = False

    @property
    def has_watchdog(self) -> bool:
        return self._lines.has_watchdog

    def set_supply(self, is_open: bool) -> None:
        self._supply_open = is_open and self._wiring.supply is not None

    def command(self, valves: Valves) -> None:
        self._commanded_s = time.perf_counter()
        if self._unanswered_since_s is None:
            self._unanswered_since_s = self._commanded_s
        self._orders.append(_Order(valves, self._supply_open))
        self.wake()

    def fault(self) -> str | None:
        since_s, limit_s = self._unanswered_since_s, self._wiring.watchdog_s
        if since_s is not None and time.perf_counter() - since_s > limit_s:
            self._latch(f"a call to the DAQ has stalled for over {limit_s:g} s")
        if self._latched or self.has_watchdog or self._wiring.accept_no_watchdog:
            return self._latched
        return (
            f"{self._wiring.device} has no watchdog, so a crash could leave a valve open; "
            "to fly regardless, set hardware.relays.accept_no_watchdog = true"
        )

    def clear_faults(self) -> None:
        self._clearing = self._latched is not None
        self.wake()

    def _open(self) -> None:
        try:
            self._lines.start()
        except daq.DaqFailure as error:
            self._lines.release()
            raise DeviceError(f"{self._name}: {self._lines.explain(error)}") from None
        self._written = _ALL_SHUT

    def _step(self) -> None:
        order = self._orders.popleft() if self._orders else None
        try:
            if self._clearing:
                self._clearing = False
                self._restart()
            elif order is not None or not self._loop_began:
                self._deliver(order or _ALL_SHUT)
            elif self._is_left_open():
                self._latch(f"the loop stalled for {self._wiring.watchdog_s:g} s with a valve open")
                self._write(_ALL_SHUT)
            else:
                return
        except daq.DaqFailure as error:
            if daq.code_of(error) in daq.WATCHDOG_EXPIRED and not self._loop_began:
                self._restart()  # a slow start is not a failure of the loop
            else:
                self._latch(daq.explain(error))
        self._loop_began |= order is not None
        self._unanswered_since_s = None

    def _close(self) -> None:
        if not self._lines.started:
            self._warn(f"{self._latched}. If gas is flowing, shut the bottle")
            return
        try:
            self._lines.shut_and_release()
        except daq.DaqFailure as error:
            self._warn(f"{self._name}: {daq.explain(error)}. If gas is flowing, shut the bottle")

    def _is_left_open(self) -> bool:
        overdue = time.perf_counter() - self._commanded_s > self._wiring.watchdog_s
        return overdue and not self.has_watchdog and self._written != _ALL_SHUT

    def _latch(self, problem: str) -> None:
        self._latched = self._latched or f"{self._name}: {problem}"

    def _deliver(self, order: _Order) -> None:
        if self.fault():
            self._write(_ALL_SHUT)
            return
        pairs = zip(self._written.valves, order.valves, strict=True)
        roll, pitch, yaw = (0 if old * new < 0 else new for old, new in pairs)
        if (roll, pitch, yaw) != order.valves:
            self._write(_Order((roll, pitch, yaw), order.supply_open))
            time.sleep(self._wiring.reversal_gap_s)
        self._write(order)
        self._lines.feed_watchdog()

    def _write(self, order: _Order) -> None:
        if not self._lines.started:
            return
        opened = [
            valve < way * count
            for bank, count in zip(self._wiring.by_axis, order.valves, strict=True)
            if bank
            for way, lines in ((1, bank.plus), (-1, bank.minus))
            for valve in range(len(lines))
        ]
        self._lines.write([*opened, True] if order.supply_open else opened)
        self._written = order

    def _restart(self) -> None:
        with suppress(daq.DaqFailure):
            self._write(_ALL_SHUT)
        self._lines.release()
        try:
            self._open()
        except DeviceError as error:
            self._latched = str(error)
        else:
            self._orders.clear()
            self._unanswered_since_s = self._latched = None
