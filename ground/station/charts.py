"""The strip charts that a vehicle has, and the samples that fill them."""

import itertools
import math
import threading
from collections import deque

import msgspec
from msgspec import Struct

from config.vehicle import AXES, RAD_S_PER_RPM
from flight.maths.rotations import to_euler
from flight.protocol.telemetry import Telemetry
from ground.station.craft import Craft

#: Okabe and Ito's hues, as in the plots, made lighter for a dark page.
COLOURS = ("#ff8a4c", "#2fd0a0", "#62b6ff", "#e79cc6", "#f0c64a", "#b0a4ff", "#d7dee8")
_LEAST_ENERGY = 1e-6
_MAX_NAMED_DEVICES = 8

#: The time, then a value for each trace of each chart. None is a gap.
Sample = list[float | None]


class Trace(Struct, frozen=True):
    #: Empty to leave it out of the legend.
    label: str
    colour: str
    dashed: bool = False


class Chart(Struct, frozen=True):
    title: str
    unit: str
    traces: list[Trace]
    #: The scale never shrinks below this, so that noise does not look like motion.
    least_span: float = 0.0
    logarithmic: bool = False
    stepped: bool = False
    #: A jump of more than half a turn is not drawn.
    wraps: bool = False


def charts(craft: Craft) -> list[Chart]:
    """In the order of `sample`'s values."""
    axes = [Trace(axis, colour) for axis, colour in zip(AXES, COLOURS, strict=False)]
    targets = [Trace("", axes[i].colour, dashed=True) for i in _driven(craft)]
    found = [
        Chart("Attitude", "°", [*axes, *targets], 2.0, wraps=True),
        Chart("Body rate", "°/s", axes, 0.2),
    ]
    if craft.wheels:
        found.append(Chart("Wheels", "rpm", _numbered(len(craft.wheels.axes)), 20.0))
    if craft.gimbals:
        found.append(Chart("Gimbals", "°", _numbered(len(craft.gimbals.axes)), 2.0))
    if banks := craft.banks:
        span_n = 2 * max(craft.thrust_n(axis, bank.valves) for axis, bank in banks.items())
        found.append(Chart("Thrust", "N", [axes[axis] for axis in banks], span_n, stepped=True))
        levels = [Trace("energy", COLOURS[6]), Trace("level", COLOURS[4], dashed=True)]
        found.append(Chart("Switch energy", "", levels, logarithmic=True))
    return found


def sample(craft: Craft, now: Telemetry) -> Sample:
    values: Sample = [now.time_s, now.roll_deg, now.pitch_deg, now.yaw_deg]
    target = target_deg(now)
    values += [target[axis] if target else None for axis in _driven(craft)]
    values += map(math.degrees, now.rate_rad_s)
    if craft.wheels:
        values += _one_each(now.wheel_speeds_rad_s, len(craft.wheels.axes), 1 / RAD_S_PER_RPM)
    if craft.gimbals:
        values += _one_each(now.gimbal_angles_rad, len(craft.gimbals.axes), 180 / math.pi)
    if banks := craft.banks:
        values += [craft.thrust_n(axis, now.valves[axis]) for axis in banks]
        energy = now.reports.get("law", {}).get("switch_energy")
        level = craft.law.get(now.law, {}).get("switch_energy")
        values += [
            max(e, _LEAST_ENERGY) if isinstance(e, int | float) else None for e in (energy, level)
        ]
    return [value if value is not None and math.isfinite(value) else None for value in values]


def target_deg(now: Telemetry) -> list[float] | None:
    """Roll, pitch and yaw."""
    return [math.degrees(a) for a in to_euler(now.target_xyzw)[::-1]] if now.target_xyzw else None


class History:
    """The latest `capacity` samples, at least `spacing_s` apart. Any thread may use it."""

    def __init__(self, capacity: int, spacing_s: float) -> None:
        self.span_s = capacity * spacing_s
        self._spacing_s = spacing_s
        self._samples: deque[Sample] = deque(maxlen=capacity)
        self._added = 0
        self._last_s = -math.inf
        self._fired = (0, 0, 0)
        self._lock = threading.Lock()

    def add(self, craft: Craft, now: Telemetry, *, after_gap: bool = False) -> None:
        # A pulse between two samples shows in the second.
        roll, pitch, yaw = (new or old for new, old in zip(now.valves, self._fired, strict=True))
        self._fired = roll, pitch, yaw
        if now.time_s - self._last_s < 0.999 * self._spacing_s:
            return
        row = sample(craft, msgspec.structs.replace(now, valves=self._fired))
        gap: Sample = [now.time_s - self._spacing_s / 2, *[None] * (len(row) - 1)]
        rows = [gap, row] if after_gap else [row]
        self._last_s, self._fired = now.time_s, (0, 0, 0)
        with self._lock:
            self._samples += rows
            self._added += len(rows)

    def since(self, mark: int) -> tuple[list[Sample], int]:
        """The samples after `mark`, which starts at 0, and the next mark."""
        with self._lock:
            fresh = list(itertools.islice(reversed(self._samples), self._added - mark))
            return fresh[::-1], self._added


def _driven(craft: Craft) -> list[int]:
    return [index for index, axis in enumerate(AXES) if axis in craft.body.driven_axes]


def _numbered(count: int) -> list[Trace]:
    named = count <= _MAX_NAMED_DEVICES
    return [Trace(f"#{i + 1}" * named, COLOURS[i % len(COLOURS)]) for i in range(count)]


def _one_each(readings: tuple[float, ...], count: int, factor: float) -> Sample:
    return [readings[i] * factor if i < len(readings) else None for i in range(count)]
