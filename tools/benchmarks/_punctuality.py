"""The baseline that the loop's timing is held against, and what the host took from it."""

import psutil

from flight.runtime.realtime import real_time_thread
from hal.clock import RealTimeClock


def bare_loop(rate_hz: int, duration_s: float) -> tuple[list[float], int]:
    """Flight's clock and real-time set-up, with nothing to do: each lateness, and ticks missed."""
    clock, last_tick = RealTimeClock(1.0 / rate_hz), round(duration_s * rate_hz)
    lateness_s, tick = [], -1
    with real_time_thread(privileged=True):
        while tick < last_tick:
            tick, lateness_ns = clock.wait()
            lateness_s.append(lateness_ns / 1e9)
    return lateness_s, tick + 1 - len(lateness_s)


def stolen_s() -> float:
    """CPU time that a virtual machine's host has withheld since boot. Only Linux reports it."""
    return float(getattr(psutil.cpu_times(), "steal", 0.0))
