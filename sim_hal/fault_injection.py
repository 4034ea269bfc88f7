"""When an injected fault is in force."""

from typing import TypeVar

from config.faults import Fault

FaultT = TypeVar("FaultT", bound=Fault)


def active_fault(fault: FaultT | None, time_s: float) -> FaultT | None:
    """The fault, once its time has come."""
    return fault if fault is not None and time_s >= fault.at_s - 1e-6 else None
