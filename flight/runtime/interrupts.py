"""Turns the signals that ask a process to end into an orderly shutdown."""

import signal
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from types import FrameType
from typing import Self

from flight.loop import Request
from flight.protocol.commands.modes import Shutdown
from flight.runtime.console_close import delaying_console_close

# Ctrl-Z (SIGTSTP) would otherwise freeze flight with a valve open. Windows has only some of these.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")
_PATIENCE_S = 1.0


class Interrupts:
    """A command source that gives `shutdown` after a signal. Enter it on the main thread.

    If no tick comes to take it, as when a law hangs, a later signal raises `KeyboardInterrupt`.
    A Windows console that closes waits until this is left, so leave it after the rig and the log.
    """

    def __init__(self, now_s: Callable[[], float] = time.monotonic) -> None:
        self._now_s = now_s
        self._waiting_since_s: float | None = None
        self._received: str | None = None
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        self._undo.enter_context(delaying_console_close(self._ask_to_end))
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            self._undo.callback(signal.signal, number, signal.signal(number, self._receive))
        return self

    def __exit__(self, *exception: object) -> None:
        self._undo.close()

    def take(self, tick: int) -> Sequence[Request]:
        if self._received is None:
            return ()
        self._waiting_since_s = None
        return [Request(Shutdown(), self._received)]

    def _ask_to_end(self, cause: str) -> None:
        if self._received is None:
            self._waiting_since_s, self._received = self._now_s(), cause

    def _receive(self, number: int, _frame: FrameType | None) -> None:
        if self._received is None:
            self._ask_to_end(signal.Signals(number).name)
        elif self._waiting_since_s and self._now_s() - self._waiting_since_s > _PATIENCE_S:
            self._waiting_since_s = None  # only once, so that the way out is not cut short
            raise KeyboardInterrupt
