"""The mode machine: safe, armed, controlling."""

from collections.abc import Callable

from flight.algorithms import Emit, RefusedError
from flight.control.open_loop import OpenLoop
from flight.protocol.events import ModeChanged
from flight.protocol.telemetry import Mode

_HOW_TO_LEAVE: dict[Mode, str] = {
    "safe": "send arm first",
    "armed": "send abort first",
    "controlling": "send idle or abort first",
}


class Modes:
    """Any fault or abort leads to safe, and only the `arm` command leads out."""

    def __init__(self, stop_control: Callable[[], None], open_loop: OpenLoop, emit: Emit) -> None:
        self._stop_control = stop_control
        self._open_loop = open_loop
        self._emit = emit
        self.mode: Mode = "safe"
        self.reason = "start"
        #: During `spin_down`, for which the operator holds the rig.
        self.restrained = False

    def enter(self, mode: Mode, reason: str) -> None:
        """Stop whatever does not belong in `mode`, even if it is the present one."""
        self._open_loop.cancel()
        self.restrained = False
        if mode != "controlling":
            self._stop_control()
        if mode != self.mode:
            self.mode, self.reason = mode, reason
            self._emit(ModeChanged(mode, reason))

    def require(self, *allowed: Mode) -> None:
        if self.mode not in allowed:
            raise RefusedError(f"the mode is {self.mode}; {_HOW_TO_LEAVE[self.mode]}")
