"""Opens the hardware that `--hal` names."""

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
    hardware = devices.open()
    with hardware.resources:
        if devices.emulators is None:
            yield Rig(hardware, RealTimeClock(devices.settings.loop.period_s))
            return
        with devices.emulators.time(devices.settings) as time:
            yield Rig(hardware, time, time.truth, time.log_fault)
