"""The warning that a law has run out of wheel speed."""

from config.vehicle import RAD_S_PER_RPM
from flight.algorithms import Emit
from flight.protocol.declaration import Event
from flight.signals import State

_FULL = 0.999  # of the top speed, which a wheel may only close on


class WheelAtTopSpeed(Event, frozen=True):
    """A wheel has no speed left to give, so control is weakened or lost."""

    event_name = "wheel_at_top_speed"
    severity = "warning"
    text = (
        "wheel {wheel} is at its top speed of {speed_rpm:.0f} rpm; "
        "send dump, or restrain the rig and send spin_down"
    )
    wheel: int
    speed_rpm: float


class FullWheelWatch:
    """Warns once."""

    def __init__(self, top_speed_rad_s: float, emit: Emit) -> None:
        self._top_speed_rad_s = top_speed_rad_s
        self._emit = emit
        self._warned = False

    def look(self, state: State) -> None:
        for number, speed_rad_s in enumerate(state.wheel_speeds_rad_s, 1):
            if not self._warned and abs(speed_rad_s) > _FULL * self._top_speed_rad_s:
                self._warned = True
                self._emit(WheelAtTopSpeed(number, self._top_speed_rad_s / RAD_S_PER_RPM))
