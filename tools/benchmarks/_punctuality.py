"""The baseline that the loop's timing is held against, and what the host took from it."""

import psutil

from flight.runtime.realtime import real_time_thread
from hal.clock import RealTimeClock

#: How much later than the bare loop flight may be, at the 99th percentile.
LATENESS_RATIO = 3.0


def bare_lateness_s(rate_hz: int, duration_s: float) -> list[float]:
    """Of each tick of flight's own clock and real-time set-up, with nothing to do."""
    clock = RealTimeClock(1.0 / rate_hz)
    with real_time_thread(privileged=True):
        return [clock.wait()[1] / 1e9 for _ in range(round(duration_s * rate_hz))]


def stolen_s() -> float:
    """CPU time that a virtual machine's host has withheld since boot. Only Linux reports it."""
    return float(getattr(psutil.cpu_times(), "steal", 0.0))
