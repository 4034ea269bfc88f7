"""Opens the hardware that `--hal` names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from config.errors import InputError
from config.settings import Settings
from hal.clock import Clock, PacedClock, RealTimeClock
from hal.frames import Truth
from hal.hardware import Hardware
from sim_hal.world import World, WorldClock


@dataclass(frozen=True)
class Rig:
    hardware: Hardware
    clock: Clock
    truth: Callable[[], Truth | None] = lambda: None
    injected_log_fault: Callable[[], str | None] = lambda: None


@contextmanager
def open_rig(hal: str, settings: Settings, speed: float = 1.0) -> Iterator[Rig]:
    """On leaving, the valves are shut and the wheels are ramping down."""
    if hal != "sim":
        raise InputError(f"--hal {hal}: choose sim")
    world, period_s = World(settings), settings.loop.period_s
    clock = RealTimeClock(period_s) if speed == 1.0 else PacedClock(period_s, speed)
    with world.hardware() as hardware:
        yield Rig(hardware, WorldClock(clock, world), world.truth, world.log_fault)
