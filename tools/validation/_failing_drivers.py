"""A lab's drivers, on devices that exist only in software, which fail when they are told to."""

import threading
import time
from collections.abc import Sequence

from config.schema import Section
from flight.maths.vectors import clamp
from hal.drivers.base import AttitudeDriver, ValveDriver, WheelDriver
from hal.frames import Valves

#: While it is set, each call fails.
failing = threading.Event()
_POLL_S = 0.02


class Failure(Section, frozen=True):
    hangs: bool = False

    def strike(self) -> None:
        while self.hangs and failing.is_set():
            time.sleep(_POLL_S)
        if failing.is_set():
            raise OSError("the device is gone")


class Camera(AttitudeDriver[Failure]):
    """It never sees the rig."""

    Settings = Failure

    def read(self) -> None:
        time.sleep(_POLL_S)
        self.settings.strike()


class Relays(ValveDriver[Failure]):
    Settings = Failure
    has_watchdog = True

    def command(self, valves: Valves) -> None:
        self.settings.strike()


class Motor(WheelDriver[Failure]):
    Settings = Failure

    def open(self) -> None:
        self._speed_rad_s = self._target_rad_s = 0.0
        self._at_s = time.perf_counter()

    def read(self) -> list[float]:
        self.settings.strike()
        assert self.rig.wheels
        before_s, self._at_s = self._at_s, time.perf_counter()
        reach_rad_s = self.rig.wheels.ramp_rad_s2 * (self._at_s - before_s)
        self._speed_rad_s += clamp(self._target_rad_s - self._speed_rad_s, reach_rad_s)
        return [self._speed_rad_s]

    def command(self, speeds_rad_s: Sequence[float]) -> None:
        self.read()
        self._target_rad_s = speeds_rad_s[0]
