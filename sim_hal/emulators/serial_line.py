"""An RS-232 line on a pseudo-terminal, with one motor or a daisy chain at its far end."""

import math
import os
import re
import termios
import tty
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from sim_hal.emulators.smartmotor import Motor

_BAUDS = {getattr(termios, f"B{baud}"): baud for baud in (9600, 19200, 38400, 57600, 115200)}
_BITS = 1 + 8 + 1  # start, data, stop


class SerialLine:
    """Bytes take their time on the wire, and are lost between ends at different baud rates.

    `path` is a link to the terminal, so that the port keeps its name when plugged in again.
    """

    def __init__(self, path: Path, motors: Sequence[Motor], reply_delay_s: float) -> None:
        self.path = path
        self.motors = motors
        self._reply_delay_s = reply_delay_s
        #: What noise does to a reply.
        self.spoil: Callable[[bytes], bytes] = lambda reply: reply
        self.descriptor: int | None = None
        #: Each with the time at which its last byte arrives.
        self._to_motors: deque[tuple[float, bytes, int]] = deque()
        self._to_host: deque[tuple[float, bytes]] = deque()
        self.plug_in()

    def plug_in(self) -> None:
        if self.descriptor is None:
            # Holding the host's end open too keeps the line alive between hosts.
            self.descriptor, self._host_end = os.openpty()
            tty.setraw(self._host_end)
            os.set_blocking(self.descriptor, False)
            self.path.symlink_to(os.ttyname(self._host_end))

    def unplug(self) -> None:
        if self.descriptor is not None:
            self.path.unlink()
            os.close(self.descriptor)
            os.close(self._host_end)
            self.descriptor = None
            self._to_motors.clear()
            self._to_host.clear()

    @property
    def next_due_s(self) -> float:
        queues = (self._to_motors, self._to_host)
        return min((queue[0][0] for queue in queues if queue), default=math.inf)

    def serve(self, now_s: float) -> None:
        """Take what the host has written, and deliver all that is due."""
        if self.descriptor is None:
            return
        with suppress(BlockingIOError):
            self._queue(os.read(self.descriptor, 4096), now_s)
        while self._to_motors and self._to_motors[0][0] <= now_s:
            self._deliver(*self._to_motors.popleft())
        while self._to_host and self._to_host[0][0] <= now_s:
            with suppress(BlockingIOError):  # a host that does not read loses bytes
                os.write(self.descriptor, self._to_host.popleft()[1])

    def _queue(self, data: bytes, now_s: float) -> None:
        if baud := _BAUDS.get(termios.tcgetattr(self._host_end)[5]):
            due_s = max(now_s, self._to_motors[-1][0]) if self._to_motors else now_s
            for command in re.findall(rb"[^ \r\n]*[ \r\n]|[^ \r\n]+", data):
                due_s += len(command) * _BITS / baud
                self._to_motors.append((due_s, command, baud))

    def _deliver(self, arrived_s: float, command: bytes, host_baud: int) -> None:
        data, baud = command, host_baud
        for motor in self.motors:
            heard, baud = data if motor.baud == baud else b"", motor.baud
            data = b"".join(map(motor.hear, heard))
        if not data or baud != host_baud:
            return
        # An echo runs alongside the command, a byte behind for each motor.
        echo = command if data.startswith(command) else b""
        reply = data[len(echo) :]
        if reply:
            reply = self.spoil(reply)
        byte_s = _BITS / baud
        due_s = (
            arrived_s + self._reply_delay_s + (len(reply) + bool(echo) * len(self.motors)) * byte_s
        )
        if self._to_host:
            due_s = max(due_s, self._to_host[-1][0] + len(echo + reply) * byte_s)
        self._to_host.append((due_s, echo + reply))
