"""When an injected fault is in force, and what takes one in flight."""

from typing import Protocol, TypeVar

from config.faults import Fault, Faults

FaultT = TypeVar("FaultT", bound=Fault)


class Stage(Protocol):
    """A simulated world, on which emergencies can be rehearsed. Neither call may wait."""

    def restrain(self, held: bool) -> None:
        """Take hold of the body, or let go of it."""

    def inject(self, faults: Faults) -> None:
        """Add these faults to those in force."""


def active_fault(fault: FaultT | None, time_s: float) -> FaultT | None:
    """The fault, once its time has come."""
    return fault if fault is not None and time_s >= fault.at_s - 1e-6 else None
