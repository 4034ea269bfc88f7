"""Seeded noise and injected faults."""

import random
from typing import TypeVar

from config.faults import Fault
from config.settings import Settings

FaultT = TypeVar("FaultT", bound=Fault)


def noise_source(settings: Settings, name: str) -> random.Random:
    """A stream for one device, so that adding another does not change this one's noise."""
    return random.Random(f"{settings.run.seed}/{name}")


def begun(fault: FaultT | None, time_s: float) -> FaultT | None:
    """The fault, once its time has come."""
    return fault if fault is not None and time_s >= fault.at_s - 1e-6 else None
