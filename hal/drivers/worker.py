"""The thread that stands between a slow device and the loop.

The drivers tell the time by `time.perf_counter`. On Windows `time.monotonic` moves in steps of
16 ms before Python 3.13, which is a third of a tick.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self

from config.errors import InputError
from hal.priority import serve_the_loop

#: Tells the operator what could not be done on the way out.
Warn = Callable[[str], None]


class DeviceError(InputError):
    """A device cannot be opened. The message names it and the remedy."""


class Worker(ABC):
    """Makes every call to one device, so that one which never returns holds up nothing else.

    Entering waits for `_open`. Then `_step` runs after each `wake`, and at least every `idle_s`.
    Should the thread hang or die, the device's readings grow old, and flight sees that.
    """

    _OPEN_TIMEOUT_S = 15.0
    _CLOSE_TIMEOUT_S = 3.0

    def __init__(self, name: str, idle_s: float, warn: Warn) -> None:
        self._name = name
        self._idle_s = idle_s
        self._warn = warn
        self._woken = threading.Event()
        self._closing = self._abandoned = False
        self._opened: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @abstractmethod
    def _open(self) -> None:
        """Raises `DeviceError`, leaving nothing open."""

    @abstractmethod
    def _step(self) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """Deliver the last command, then let go of the device."""

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._opened.result(self._OPEN_TIMEOUT_S)
        except BaseException as error:
            self._closing = self._abandoned = True
            if isinstance(error, TimeoutError):
                raise DeviceError(
                    f"{self._name}: no answer in {self._OPEN_TIMEOUT_S:g} s; reset the device"
                ) from None
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing = True
        self.wake()
        self._thread.join(self._CLOSE_TIMEOUT_S)
        if self._thread.is_alive():
            self._abandoned = True
            self._warn(f"{self._name} hung on the way out, and may have missed the last command")

    def wake(self) -> None:
        self._woken.set()

    def _run(self) -> None:
        serve_the_loop()
        try:
            self._open()
        except Exception as error:
            self._opened.set_exception(error)
            return
        self._opened.set_result(None)
        try:
            self._work()
        except Exception:
            if not self._abandoned:  # if it was, its connection has been closed under it
                raise

    def _work(self) -> None:
        try:
            while not self._closing:
                self._woken.clear()
                self._step()
                if not self._closing:
                    self._woken.wait(self._idle_s)
        finally:
            self._close()
