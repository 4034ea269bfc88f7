"""The recent values of every channel, so that a chart chosen now can show the past too."""

import itertools
import math
import threading
from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msgspec import Struct
from msgspec.structs import replace

from flight.protocol.telemetry import Telemetry, Timing
from ground.station.channels import Values, channels
from ground.station.craft import Craft
from hal.frames import Truth

_MAX_STATES = 16
_MAX_COLUMNS = 1024

#: The time, then a value for each trace asked for. None is a gap.
Sample = list[float | None]


class Shape(Struct, frozen=True):
    """What a channel has been seen to hold."""

    width: int
    #: If it holds text, its values are places in this.
    states: tuple[str, ...] = ()


@dataclass
class _Channel:
    #: Where in a row each of its values is.
    columns: list[int] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    last_value_s: float = -math.inf

    def number(self, value: float | str | None) -> float:
        if not isinstance(value, str):
            return math.nan if value is None else value
        if value not in self.states and len(self.states) < _MAX_STATES:
            self.states.append(value)
        return self.states.index(value) if value in self.states else math.nan


class History:
    """The latest `capacity` samples, at least `spacing_s` apart. Any thread may use it."""

    def __init__(self, capacity: int, spacing_s: float) -> None:
        self.span_s = capacity * spacing_s
        self._spacing_s = spacing_s
        #: A row begins with its time, and lacks the columns of channels that came after it.
        self._rows: deque[array[float]] = deque(maxlen=capacity)
        self._channels: dict[str, _Channel] = {}
        self._columns = 1
        self._added = 0
        self._last_s = -math.inf
        self._fired = (0, 0, 0)
        self._lock = threading.Lock()

    def add(
        self,
        craft: Craft,
        now: Telemetry,
        timing: Timing,
        truth: Truth | None = None,
        *,
        after_gap: bool = False,
    ) -> None:
        # A pulse between two samples shows in the second.
        roll, pitch, yaw = (new or old for new, old in zip(now.valves, self._fired, strict=True))
        self._fired = roll, pitch, yaw
        if now.time_s - self._last_s < 0.999 * self._spacing_s:
            return
        values = channels(craft, replace(now, valves=self._fired), timing, truth)
        self._last_s, self._fired = now.time_s, (0, 0, 0)
        with self._lock:
            if after_gap:
                self._rows.append(array("d", [now.time_s - self._spacing_s / 2]))
            self._rows.append(self._row(now.time_s, values))
            self._added += 1 + after_gap

    def shapes(self) -> dict[str, Shape]:
        """Of the channels that have a value to show. One that has scrolled away has none."""
        with self._lock:
            from_s = max(self._rows[0][0], self._last_s - self.span_s) if self._rows else math.inf
            return {
                name: Shape(len(each.columns), tuple(each.states))
                for name, each in self._channels.items()
                if each.last_value_s >= from_s
            }

    def since(self, mark: int, widths: Sequence[tuple[str, int]]) -> tuple[list[Sample], int]:
        """So many values of each channel named, after `mark` (at first 0), and the next mark."""
        with self._lock:
            rows = list(itertools.islice(reversed(self._rows), self._added - mark))[::-1]
            columns, mark = [0], self._added
            for name, width in widths:
                columns += (self._channels[name].columns + [_MAX_COLUMNS] * width)[:width]
        return [[_cell(row, column) for column in columns] for row in rows], mark

    def _row(self, time_s: float, named: Mapping[str, Values]) -> "array[float]":
        row = [time_s] + [math.nan] * (self._columns - 1)
        for name, values in named.items():
            if name not in self._channels and self._columns >= _MAX_COLUMNS:
                continue
            channel = self._channels.get(name) or self._channels.setdefault(name, _Channel())
            while len(channel.columns) < len(values) and self._columns < _MAX_COLUMNS:
                channel.columns.append(self._columns)
                self._columns += 1
                row.append(math.nan)
            for column, value in zip(channel.columns, values, strict=False):
                row[column] = number = value if type(value) is float else channel.number(value)
                if math.isfinite(number):
                    channel.last_value_s = time_s
        return array("d", row)


def _cell(row: "array[float]", column: int) -> float | None:
    return row[column] if column < len(row) and math.isfinite(row[column]) else None
