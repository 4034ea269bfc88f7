"""The DAQ's digital outputs and their watchdog. Each method waits on the device."""

from collections.abc import Sequence
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import Level, LineGrouping
from nidaqmx.stream_writers import DigitalMultiChannelWriter
from nidaqmx.system import Device
from nidaqmx.system.watchdog import DOExpirationState, WatchdogTask

from config.hardware import Relays
from hal.drivers import daq


class RelayLines:
    """Knows the order in which NI's devices must be started, and nothing of valves."""

    def __init__(self, wiring: Relays, session: daq.DaqSession) -> None:
        self._wiring = wiring
        self._session = session
        self._names = [f"{wiring.device}/{line}" for line in wiring.driven_lines]
        self._watchdog_device = wiring.watchdog_device or wiring.device
        self._task: Any = None
        self._watchdog: Any = None
        self.has_watchdog = False

    @property
    def started(self) -> bool:
        return self._task is not None

    def start(self) -> None:
        """Leaves every line at its shut level, under a running watchdog."""
        try:
            self._start_tasks()
        except daq.DaqFailure as error:
            if daq.code_of(error) not in (daq.CHASSIS_IN_USE, daq.CHASSIS_EXPIRED):
                raise
            with daq.inputs_paused():
                self._start_on_idle_chassis()

    def write(self, opened: Sequence[bool] = ()) -> None:
        """In the order of `driven_lines`. Those left out are shut."""
        levels = np.zeros(len(self._names), dtype=bool)
        levels[: len(opened)] = opened
        self._writer.write_one_sample_one_line(levels ^ (self._wiring.active == "low"))

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.reset_timer()

    def shut_and_release(self) -> None:
        """If it raises, the tasks stay open: the watchdog is then all that can shut a valve."""
        try:
            if self._watchdog and self._watchdog.expired:
                self._watchdog.clear_expiration()
            self.write()
        except daq.DaqFailure as error:
            if daq.code_of(error) != daq.CHASSIS_EXPIRED:  # which holds the lines shut
                raise
        self.release()

    def release(self) -> None:
        daq.release(self._watchdog, self._task)
        self._watchdog = self._task = None

    def explain(self, error: Exception) -> str:
        size = daq.WATCHDOG_GROUP_LINES.get(daq.code_of(error) or 0)
        if size and (spares := _rest_of_groups(self._wiring.driven_lines, size)):
            listed = ", ".join(f'"{line}"' for line in spares)
            return (
                f"its watchdog takes only whole groups of lines (NI error {daq.code_of(error)}); "
                f"if nothing is wired to them, add {listed} to hardware.relays.spare_lines"
            )
        return daq.explain(error)

    def _start_on_idle_chassis(self) -> None:
        try:
            self._start_tasks()
        except daq.DaqFailure as error:
            if daq.code_of(error) != daq.CHASSIS_EXPIRED:
                raise
            self.release()
            Device(self._watchdog_device, grpc_options=self._session).reset_device()
            self._start_tasks()

    def _start_tasks(self) -> None:
        self.release()
        task = self._task = nidaqmx.Task(grpc_options=self._session)
        # Grouped, as is the default, a list of levels would be written as successive port values.
        channels = task.do_channels.add_do_chan(
            ",".join(self._names), line_grouping=LineGrouping.CHAN_PER_LINE
        )
        self._writer = DigitalMultiChannelWriter(task.out_stream, auto_start=True)
        self._writer.verify_array_shape = False  # it costs two more calls a write
        self._start_watchdog()  # a cDAQ's must start before any other task
        # Starting drives each line to the last level written, which after power-up is low.
        if self._wiring.active == "low":
            self._write_while_floating(channels)
        self.write()
        task.start()
        self._writer.auto_start = False

    def _write_while_floating(self, channels: Any) -> None:
        try:
            channels.do_tristate = True
        except daq.DaqFailure:
            return  # these lines cannot float, so one call must both start and write them
        try:
            self.write()
        except daq.DaqFailure:
            pass  # some devices refuse only now; any other trouble recurs at the next write
        finally:
            channels.do_tristate = False

    def _start_watchdog(self) -> None:
        shut = Level.HIGH if self._wiring.active == "low" else Level.LOW
        try:
            watchdog = self._watchdog = WatchdogTask(
                self._watchdog_device, timeout=self._wiring.watchdog_s, grpc_options=self._session
            )
            states = [DOExpirationState(name, shut) for name in self._names]
            watchdog.cfg_watchdog_do_expir_states(states)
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


def _rest_of_groups(lines: Sequence[str], size: int) -> list[str]:
    """The other lines of each group of `size` to which one of these belongs."""
    whole = []
    for line in lines:
        port, _, number = line.partition("/line")
        first = int(number) // size * size
        whole += [f"{port}/line{each}" for each in range(first, first + size)]
    return [line for line in dict.fromkeys(whole) if line not in lines]
