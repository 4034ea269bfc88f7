"""What the two nidaqmx drivers share."""

from contextlib import suppress
from typing import Any

from nidaqmx import errors

#: How to reach the DAQ: None for this computer's NI driver, or `nidaqmx.GrpcSessionOptions`.
DaqSession = Any
#: The base of all that nidaqmx raises. A missing driver is not a `DaqError`.
DaqFailure = errors.Error

NO_WATCHDOG = (-200662,)
WATCHDOG_EXPIRED = (-200678, -200644, -201478)
EXPIRY = "the watchdog expired and shut the valves, because the loop or the DAQ stalled"

_MEANINGS = {
    (-200220,): "there is no such device; give its name as NI MAX or `nilsdev` shows it",
    (-200170,): "the device has no such channel or line; check the names",
    (-200077, -200668): "the device does not support a range, rate or time that was asked for",
    (-50103, -200587, -201477): "another task has it reserved; close other programs that use it",
    (-201003, -200324, -88705, -88708, -88709, -50405): "the device is gone; check its cable",
    (-200279, -200361, -200010): "its buffer overflowed, and samples were lost",
    WATCHDOG_EXPIRED: EXPIRY,
}


def code_of(error: Exception) -> int | None:
    return int(error.error_code) if isinstance(error, errors.DaqError) else None


def explain(error: Exception) -> str:
    """One line on what went wrong."""
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return "the NI-DAQmx driver is not installed; install it, or use --hal emulated"
    for codes, meaning in _MEANINGS.items():
        if code_of(error) in codes:
            return f"{meaning} (NI error {code_of(error)})"
    return " ".join(str(error).split())


def release(*tasks: Any) -> None:
    """Close each task there is, even on a device that has gone."""
    for task in tasks:
        if task is not None:
            with suppress(DaqFailure):
                task.close()
