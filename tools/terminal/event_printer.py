"""Prints flight's events on its own terminal."""

import queue
import threading
from contextlib import suppress
from typing import Self

from flight.loop import TickRecord
from flight.protocol.declaration import Notice
from hal.priority import serve_the_loop
from tools.terminal.output import tell

_BACKLOG = 1000
_CLOSE_TIMEOUT_S = 1.0


class EventPrinter:
    """A listener with its own thread, so that a paused terminal cannot hold up the loop."""

    def __init__(self) -> None:
        self._events: queue.Queue[Notice | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._run, name="event printer", daemon=True)

    def __call__(self, record: TickRecord) -> None:
        for event in record.output.events:
            with suppress(queue.Full):  # the log still has it
                self._events.put_nowait(event)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(queue.Full):
            self._events.put_nowait(None)
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        serve_the_loop()
        while event := self._events.get():
            tell(str(event))
