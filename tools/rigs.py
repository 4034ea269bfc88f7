"""Opens the hardware that `--hal` names."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from config.settings import Settings
from hal.clock import Clock, PacedClock, RealTimeClock
from hal.frames import Truth
from hal.hardware import Hardware
from sim_hal.world import World, WorldClock

if TYPE_CHECKING:
    from tools.devices import Devices

_FRESH_S = 0.08
_FRESH_TIMEOUT_S = 1.0


@dataclass(frozen=True)
class Rig:
    hardware: Hardware
    clock: Clock
    truth: Callable[[], Truth | None] = lambda: None
    injected_log_fault: Callable[[], str | None] = lambda: None


@contextmanager
def open_rig(hal: str, settings: Settings, speed: float = 1.0) -> Iterator[Rig]:
    """On leaving, the valves are shut and the wheels are ramping down."""
    with ExitStack() as opened:
        if hal == "sim":
            period_s = settings.loop.period_s
            clock = RealTimeClock(period_s) if speed == 1.0 else PacedClock(period_s, speed)
            rig = simulated_rig(settings, clock)
        else:
            from tools.devices import find_devices  # noqa: PLC0415 (nidaqmx is slow to import)

            rig = opened.enter_context(wired_rig(opened.enter_context(find_devices(hal, settings))))
        with rig.hardware:
            yield rig


def simulated_rig(settings: Settings, clock: Clock) -> Rig:
    world = World(settings)
    return Rig(world.hardware(), WorldClock(clock, world), world.truth, world.log_fault)


@contextmanager
def wired_rig(devices: "Devices") -> Iterator[Rig]:
    """The drivers, open. Leaving closes them, and by itself changes no wheel's speed."""
    hardware, settings = devices.open(), devices.settings
    with hardware.resources:
        if devices.emulators is None:
            yield Rig(hardware, _OnceFresh(RealTimeClock(settings.loop.period_s), hardware))
            return
        with devices.emulators.time(settings) as emulated:
            yield Rig(hardware, _OnceFresh(emulated, hardware), emulated.truth, emulated.log_fault)


class _OnceFresh:
    """Holds back the first tick until the readings are fresh: start-up starves the drivers."""

    def __init__(self, clock: Clock, hardware: Hardware) -> None:
        self._clock = clock
        self._hardware = hardware
        self._began = False

    def wait(self) -> tuple[int, int]:
        if not self._began:
            self._began, deadline_s = True, time.monotonic() + _FRESH_TIMEOUT_S
            while self._oldest_s() > _FRESH_S and time.monotonic() < deadline_s:
                time.sleep(_FRESH_S / 10.0)
        return self._clock.wait()

    def _oldest_s(self) -> float:
        frame = self._hardware.read(0)
        return max((each.age_s for each in (frame.gyro, *frame.wheels) if each), default=0.0)
