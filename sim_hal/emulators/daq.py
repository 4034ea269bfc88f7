"""An X Series DAQ or a cDAQ chassis: digital outputs, clocked analog inputs and a watchdog."""

import math
import re
from collections import Counter, deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from config.emulators import Emulators

_TERMINALS = {"DO": r"port[0-2]/line([12]?\d|3[01])", "AI": r"ai([12]?\d|3[01])"}
_RANGES_V = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_LONGEST_WATCHDOG_S = 34.0
_USB_POLLS_BEFORE_STALL = 20


class NiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


class SamplesPendingError(NiError):
    def __init__(self, wait_s: float) -> None:
        super().__init__(-200284, "The samples requested have not yet been acquired.")
        self.wait_s = wait_s


@dataclass
class Task:
    kind: str = ""
    channels: list[str] = field(default_factory=list)
    running: bool = False
    tristate: bool = False
    polls: int = 0
    range_v: float = 5.0
    rate_hz: float = 0.0
    capacity: int = 0
    next_sample_s: float = 0.0
    overflowed: bool = False
    #: Oldest first, each with a voltage for every channel.
    samples: deque[list[float]] = field(default_factory=deque)


@dataclass
class Watchdog(Task):
    timeout_s: float = 10.0
    safe_levels: dict[str, bool] = field(default_factory=dict)


TaskT = TypeVar("TaskT", bound=Task)


class Daq:
    """Lines keep their last level whatever becomes of their task or its client.

    Where NI's documents leave room it takes the worst case: starting a task drives its lines before
    any write, only a reset frees an expired chassis, and polling the count stalls a USB device.
    """

    def __init__(
        self,
        devices: Collection[str],
        truth: Emulators,
        on_change: Callable[[], None],
        *,
        is_chassis: bool = False,
    ) -> None:
        self._devices = {name.lower() for name in devices}
        self._truth = truth
        self._is_chassis = is_chassis
        self._on_change = on_change
        self._now_s = 0.0
        self.tasks: dict[str, Task] = {}
        #: The lines that are driven, by their names in lower case.
        self.levels: dict[str, bool] = {}
        #: The last level written to each line, driven or not. Low at power-up.
        self._latches: dict[str, bool] = {}
        self._watching: Watchdog | None = None
        self._expires_s = math.inf
        self.expired = False

    def run_to(self, now_s: float, volts: Mapping[str, float] | None) -> None:
        """Sample the inputs, unless `volts` is None, and run the watchdog."""
        self._now_s = now_s
        if self._watching and now_s >= self._expires_s:
            self.expired, self._expires_s = True, math.inf
            # A line that nothing has driven does not take its safe level.
            safe = self._watching.safe_levels
            self._drive({line: level for line, level in safe.items() if line in self.levels})
        for task in self.tasks.values():
            if task.running and task.rate_hz:
                self._sample(task, volts)

    def task(self, name: str, kind: type[TaskT]) -> TaskT:
        if not isinstance(task := self.tasks.get(name), kind):
            raise NiError(-200088, "Task specified is invalid or does not exist.")
        return task

    def new_watchdog(self, device: str, timeout_s: float) -> Watchdog:
        self._require_device(device)
        if not self._truth.has_watchdog:
            raise NiError(-200662, "This device does not support a watchdog timer.")
        if timeout_s != -1 and not 0 < timeout_s <= _LONGEST_WATCHDOG_S:
            raise NiError(-200668, "Watchdog timeout is out of range.")
        return Watchdog(timeout_s=math.inf if timeout_s == -1 else timeout_s)

    def add_channels(self, task: Task, kind: str, names: str) -> None:
        if task.kind not in ("", kind):
            raise NiError(-200559, "A task cannot hold channels of different types.")
        task.kind = kind
        task.channels += self.expand(names, kind)

    def expand(self, names: str, kind: str) -> list[str]:
        """Each of the channels in a list such as `Dev1/ai0:2, Dev1/ai5`."""
        channels = []
        for name in names.lower().split(","):
            if span := re.fullmatch(r"\s*(.*\D)(\d+):(\d+)\s*", name):
                first, last = int(span[2]), int(span[3])
                step = 1 if last >= first else -1
                channels += [f"{span[1]}{n}" for n in range(first, last + step, step)]
            else:
                channels.append(name.strip())
        for channel in channels:
            device, _, terminal = channel.partition("/")
            self._require_device(device)
            if not re.fullmatch(_TERMINALS[kind], terminal):
                raise NiError(-200170, f"Physical channel {channel} does not exist.")
        return channels

    def set_range(self, task: Task, wanted_v: float) -> None:
        if wanted_v > _RANGES_V[-1]:
            raise NiError(-200077, "Requested value is not supported for this property.")
        task.range_v = next(each for each in _RANGES_V if each >= wanted_v)

    def set_clock(self, task: Task, rate_hz: float, samples: int) -> None:
        floor = 1_000 if rate_hz <= 100 else 10_000 if rate_hz <= 10_000 else 100_000
        task.rate_hz, task.capacity = rate_hz, max(samples, floor)

    def set_tristate(self, task: Task, tristate: bool) -> None:
        if not self._truth.has_tristate:
            raise NiError(-200452, "The property is not supported by the device.")
        task.tristate = tristate

    def set_safe_levels(self, watchdog: Watchdog, levels: dict[str, bool]) -> None:
        size = self._truth.watchdog_group_lines
        groups = Counter((port, int(n) // size) for port, n in (s.split("/line") for s in levels))
        if any(count < size for count in groups.values()):
            code = -201481 if size == 4 else -200665
            raise NiError(code, "Expiration states must be given for all lines of a group.")
        watchdog.safe_levels = levels

    def start(self, task: Task) -> None:
        self._require_unlocked()
        others_run = any(each.running for each in self.tasks.values() if each is not task)
        if isinstance(task, Watchdog) and self._is_chassis and others_run:
            raise NiError(-201477, "A watchdog task cannot be reserved while other tasks are.")
        task.running, task.overflowed, task.next_sample_s = True, False, self._now_s
        task.samples.clear()
        if task.kind == "DO" and not self.expired:
            self._commit(task)
        if isinstance(task, Watchdog):
            self._watching, self._expires_s = task, self._now_s + task.timeout_s

    def stop(self, task: Task) -> None:
        task.running = False
        if task is self._watching:
            self._watching = None

    def clear_expiration(self) -> None:
        self.expired &= self._is_chassis

    def reset(self, device: str) -> None:
        """Every task is aborted, and the lines float, as at power-up."""
        self._require_device(device)
        self.tasks.clear()
        self.levels.clear()
        self._latches.clear()
        self._watching, self.expired = None, False
        self._on_change()

    def feed(self, watchdog: Watchdog) -> None:
        self._require_unlocked()
        if self.expired:
            raise NiError(-200644, "The watchdog timer cannot be reset after it has expired.")
        self._expires_s = self._now_s + watchdog.timeout_s

    def write(self, task: Task, levels: bytes) -> None:
        self._require_unlocked()
        if self.expired:
            raise NiError(-200678, "Lines cannot be written after the watchdog has expired.")
        if len(levels) != len(task.channels):
            raise NiError(-200524, "The data does not match the number of channels.")
        self._latches.update(zip(task.channels, map(bool, levels), strict=True))
        self._commit(task)

    def poll_count(self, task: Task) -> int:
        task.polls += bool(self._truth.usb_latency_s)
        return self._available(task)

    def read(self, task: Task, count: int) -> list[float]:
        """The oldest samples, one channel after another."""
        if (missing := count - self._available(task)) > 0:
            raise SamplesPendingError(missing / task.rate_hz)
        samples = [task.samples.popleft() for _ in range(count)]
        return [volts for channel in zip(*samples, strict=True) for volts in channel]

    def _available(self, task: Task) -> int:
        self._require_unlocked()
        if task.overflowed:
            raise NiError(-200279, "Samples were overwritten before they were read.")
        if task.polls > _USB_POLLS_BEFORE_STALL:
            return 0
        return max(0, len(task.samples) - round(self._truth.usb_latency_s * task.rate_hz))

    def _require_unlocked(self) -> None:
        if self.expired and self._is_chassis:
            raise NiError(-201478, "The chassis's watchdog timer has expired.")

    def _commit(self, task: Task) -> None:
        if task.tristate:
            for line in task.channels:
                self.levels.pop(line, None)
            self._on_change()
        else:
            self._drive({line: self._latches.get(line, False) for line in task.channels})

    def _require_device(self, device: str) -> None:
        if device.lower() not in self._devices:
            raise NiError(-200220, f"Device identifier {device} is invalid.")

    def _drive(self, levels: Mapping[str, bool]) -> None:
        self.levels.update(levels)
        self._latches.update(levels)
        self._on_change()

    def _sample(self, task: Task, volts: Mapping[str, float] | None) -> None:
        count = max(0, math.ceil((self._now_s - task.next_sample_s) * task.rate_hz))
        task.next_sample_s += count / task.rate_hz
        task.overflowed |= len(task.samples) + count > task.capacity
        if volts is not None and not task.overflowed:
            inputs = (volts.get(channel, 0.0) for channel in task.channels)
            top = task.range_v
            sample = [math.copysign(top, each) if abs(each) > top else each for each in inputs]
            task.samples.extend([sample] * count)
