"""Clocks, which alone decide when a tick begins."""

import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    def wait(self) -> tuple[int, int]:
        """Wait for the next tick. Returns its number, and how late it began in nanoseconds."""


class FreeClock:
    """Ticks as fast as it is asked."""

    def __init__(self) -> None:
        self._tick = -1

    def wait(self) -> tuple[int, int]:
        self._tick += 1
        return self._tick, 0


class RealTimeClock:
    """Ticks on absolute deadlines. After a stall it skips the ticks missed, and never bursts."""

    def __init__(
        self,
        period_s: float,
        now_ns: Callable[[], int] = time.perf_counter_ns,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._period_ns = max(1, round(period_s * 1e9))
        self._now_ns = now_ns
        self._sleep = sleep
        self._start_ns: int | None = None
        self._tick = 0

    def wait(self) -> tuple[int, int]:
        if self._start_ns is None:
            self._start_ns = self._now_ns()
            return 0, 0
        self._tick += 1
        deadline_ns = self._start_ns + self._tick * self._period_ns
        while (lateness_ns := self._now_ns() - deadline_ns) < 0:
            self._sleep(-lateness_ns / 1e9)
        self._tick += lateness_ns // self._period_ns
        return self._tick, lateness_ns


class PacedClock:
    """Runs simulated time at `speed` times real time. It waits out a stall, losing no tick."""

    def __init__(self, period_s: float, speed: float) -> None:
        self._pace = RealTimeClock(period_s / speed)
        self._tick = -1

    def wait(self) -> tuple[int, int]:
        self._tick += 1
        return self._tick, self._pace.wait()[1]
