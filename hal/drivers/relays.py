"""The thruster valves: relays on nidaqmx digital outputs, behind the DAQ's watchdog."""

import time
from collections import deque
from contextlib import suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import Level, LineGrouping
from nidaqmx.stream_writers import DigitalMultiChannelWriter
from nidaqmx.system.watchdog import DOExpirationState, WatchdogTask

from config.hardware import Relays
from hal.drivers import daq
from hal.drivers.worker import DeviceError, Warn, Worker
from hal.frames import VALVES_SHUT, Valves


class RelayValves(Worker):
    """The watchdog is fed once for each `command` that reaches the lines, and by nothing else.

    The one exception is the wait for the first tick, when no valve can have been opened.
    With any fault, only "all shut" is written. On a device without a watchdog this thread stands
    in for one, which covers a loop that hangs but not a process that dies.
    """

    def __init__(self, wiring: Relays, session: daq.DaqSession, warn: Warn) -> None:
        super().__init__(f"the relays on {wiring.device}", wiring.watchdog_s / 4.0, warn)
        self._wiring = wiring
        self._session = session
        self._task: Any = None
        self._watchdog: Any = None
        self.has_watchdog = False
        self._orders: deque[Valves] = deque(maxlen=1)
        self._written = VALVES_SHUT
        self._commanded_s = time.perf_counter()
        self._unanswered_since_s: float | None = None
        self._latched: str | None = None
        self._clearing = self._loop_began = False

    def command(self, valves: Valves) -> None:
        self._commanded_s = time.perf_counter()
        if self._unanswered_since_s is None:
            self._unanswered_since_s = self._commanded_s
        self._orders.append(valves)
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
            self._start_tasks()
        except daq.DaqFailure as error:
            self._release()
            raise DeviceError(f"{self._name}: {daq.explain(error)}") from None

    def _step(self) -> None:
        order = self._orders.popleft() if self._orders else None
        try:
            if self._clearing:
                self._clearing = False
                self._restart()
            elif order is not None or not self._loop_began:
                self._deliver(order or VALVES_SHUT)
            elif self._is_left_open():
                self._latch(f"the loop stalled for {self._wiring.watchdog_s:g} s with a valve open")
                self._write(VALVES_SHUT)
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
        if self._task is None:
            self._warn(f"{self._latched}. If gas is flowing, shut the bottle")
            return
        try:
            if self._watchdog and self._watchdog.expired:
                self._watchdog.clear_expiration()
            self._write(VALVES_SHUT)
        except daq.DaqFailure as error:
            # The tasks stay open: the watchdog is now all that can shut a valve.
            self._warn(f"{self._name}: {daq.explain(error)}. If gas is flowing, shut the bottle")
        else:
            self._release()

    def _is_left_open(self) -> bool:
        overdue = time.perf_counter() - self._commanded_s > self._wiring.watchdog_s
        return overdue and not self.has_watchdog and self._written != VALVES_SHUT

    def _latch(self, problem: str) -> None:
        self._latched = self._latched or f"{self._name}: {problem}"

    def _deliver(self, valves: Valves) -> None:
        if self.fault():
            self._write(VALVES_SHUT)
            return
        pairs = zip(self._written, valves, strict=True)
        roll, pitch, yaw = (0 if old * new < 0 else new for old, new in pairs)
        if (roll, pitch, yaw) != valves:
            self._write((roll, pitch, yaw))
            time.sleep(self._wiring.reversal_gap_s)
        self._write(valves)
        if self._watchdog:
            self._watchdog.reset_timer()

    def _write(self, valves: Valves) -> None:
        if self._task is None:
            return
        opened = [
            valve < way * count
            for bank, count in zip(self._wiring.by_axis, valves, strict=True)
            if bank
            for way, lines in ((1, bank.plus), (-1, bank.minus))
            for valve in range(len(lines))
        ]
        self._writer.write_one_sample_one_line(np.array(opened) ^ (self._wiring.active == "low"))
        self._written = valves

    def _restart(self) -> None:
        with suppress(daq.DaqFailure):
            self._write(VALVES_SHUT)
        self._release()
        try:
            self._open()
        except DeviceError as error:
            self._latched = str(error)
        else:
            self._orders.clear()
            self._unanswered_since_s = self._latched = None

    def _start_tasks(self) -> None:
        lines = [f"{self._wiring.device}/{line}" for line in self._wiring.lines]
        task = self._task = nidaqmx.Task(grpc_options=self._session)
        # Grouped, as is the default, a list of levels would be written as successive port values.
        task.do_channels.add_do_chan(",".join(lines), line_grouping=LineGrouping.CHAN_PER_LINE)
        self._writer = DigitalMultiChannelWriter(task.out_stream, auto_start=False)
        self._writer.verify_array_shape = False  # it costs two more calls a write
        self._start_watchdog(lines)  # a cDAQ's must start before any other task
        task.start()
        self._write(VALVES_SHUT)

    def _start_watchdog(self, lines: list[str]) -> None:
        wiring = self._wiring
        shut = Level.HIGH if wiring.active == "low" else Level.LOW
        try:
            watchdog = self._watchdog = WatchdogTask(
                wiring.watchdog_device or wiring.device,
                timeout=wiring.watchdog_s,
                grpc_options=self._session,
            )
            watchdog.cfg_watchdog_do_expir_states([DOExpirationState(line, shut) for line in lines])
            watchdog.start()
        except daq.DaqFailure as error:
            if daq.code_of(error) not in daq.NO_WATCHDOG:
                raise
            daq.release(self._watchdog)
            self._watchdog, self.has_watchdog = None, False
            return
        self.has_watchdog = True
        if watchdog.expired:  # as a killed flight leaves it
            watchdog.clear_expiration()
            watchdog.stop()
            watchdog.start()

    def _release(self) -> None:
        daq.release(self._watchdog, self._task)
        self._watchdog = self._task = None
