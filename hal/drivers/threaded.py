"""Runs a blocking driver on a thread, and turns whatever goes wrong with it into a fault."""

import time
import traceback
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from config.errors import InputError
from hal.drivers.worker import DeviceError, Warn, Worker

if TYPE_CHECKING:
    from hal.drivers.base import Driver

ResultT = TypeVar("ResultT")
_LONGEST_MESSAGE = 400


class ThreadedDriver(Worker):
    """An exception latches until `clear_faults`, which closes the driver and opens it again.

    A call that hangs is a fault until it returns. No second thread is ever started in its place,
    since the first could wake and deliver an old command.
    """

    def __init__(self, driver: "Driver[Any]", idle_s: float, patience_s: float, warn: Warn) -> None:
        super().__init__(type(driver).__name__, idle_s, warn)
        self.driver = driver
        self._patience_s = patience_s
        #: The method that is running, and since when.
        self._calling: tuple[str, float] | None = None
        self._latched: str | None = None
        self._clearing = False

    def fault(self) -> str | None:
        calling = self._calling
        if calling and time.perf_counter() - calling[1] > self._patience_s:
            return self._latched or (
                f"{self._name}.{calling[0]} has not returned for over {self._patience_s:g} s; "
                "if it stays so, restart flight"
            )
        return self._latched

    def describe(self) -> str:
        try:
            return ", ".join(filter(None, [self._name, str(self.driver.describe())]))
        except Exception as error:
            return self._explain("describe", error)

    def clear_faults(self) -> None:
        self._clearing = self._latched is not None
        self.wake()

    @abstractmethod
    def _begin(self) -> None:
        """The first exchange after `open`."""

    @abstractmethod
    def _exchange(self) -> None: ...

    def _make_safe(self) -> None:
        """Takes the place of `_exchange` while a fault is latched."""

    def _open(self) -> None:
        try:
            self._call(self.driver.open)
            self._begin()
        except DeviceError:
            with suppress(DeviceError):
                self._call(self.driver.close)
            raise

    def _step(self) -> None:
        try:
            if self._clearing:
                self._clearing = False
                with suppress(DeviceError):
                    self._call(self.driver.close)
                self._latched = self._latched or "it is being opened again"
                self._open()
                self._latched = None
            elif not self._latched:
                self._exchange()
        except DeviceError as error:
            self._latched = str(error)
        if self._latched:
            self._make_safe()

    def _close(self) -> None:
        try:
            self._call(self.driver.close)
        except DeviceError as error:
            self._warn(str(error))

    def _call(self, method: Callable[..., ResultT], *arguments: object) -> ResultT:
        self._calling = method.__name__, time.perf_counter()
        try:
            return method(*arguments)
        except BaseException as error:  # a maker's library may even call sys.exit
            text = " ".join(self._explain(method.__name__, error).split())
            raise DeviceError(text[:_LONGEST_MESSAGE]) from error
        finally:
            self._calling = None

    def _explain(self, method: str, error: BaseException) -> str:
        if isinstance(error, InputError):
            return str(error)
        frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is `_call`
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}:{own[-1].lineno}" if own else ""
        return f"{self._name}.{method} raised {type(error).__name__}{place}: {error}"

    def _numbers(self, result: Any, count: int) -> tuple[float, ...]:
        """What `read` returned, as plain floats."""
        with suppress(TypeError, ValueError, OverflowError):
            if not isinstance(result, str | bytes) and len(result) == count:
                return tuple(map(float, result))
        raise self._bad_result(result, f"a list of {count} numbers")

    def _bad_result(self, result: object, wanted: str) -> DeviceError:
        shown = " ".join(repr(result).split())[:80]
        return DeviceError(f"{self._name}.read returned {shown}; return {wanted}")
