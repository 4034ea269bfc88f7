"""Turns the signals that ask a process to end into an orderly shutdown."""

import signal
from collections.abc import Sequence
from contextlib import ExitStack
from types import FrameType
from typing import Self

from flight.loop import Request
from flight.protocol.commands.modes import Shutdown

# Ctrl-Z (SIGTSTP) would otherwise freeze flight with a valve open. Windows has only some of these.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


class Interrupts:
    """A command source that gives `shutdown` after a signal. Enter it on the main thread."""

    def __init__(self) -> None:
        self._received: str | None = None
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            self._undo.callback(signal.signal, number, signal.signal(number, self._receive))
        return self

    def __exit__(self, *exception: object) -> None:
        self._undo.close()

    def take(self, tick: int) -> Sequence[Request]:
        return [Request(Shutdown(), self._received)] if self._received else ()

    def _receive(self, number: int, _frame: FrameType | None) -> None:
        self._received = signal.Signals(number).name
