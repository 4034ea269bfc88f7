"""A recording's gyro and attitude samples, in SI units and in order of time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from config.errors import InputError
from flight.maths.arrays import Array
from ground.attitude.recording.columns import (
    ANGLE_UNITS_RAD,
    RATE_UNITS_RAD_S,
    TIME_UNITS_S,
    Columns,
    chosen_columns,
    recognised_columns,
    unit_of,
)
from ground.attitude.recording.table import Table

_FEWEST_SAMPLES = 20
#: A step of this many usual ones is a gap, across which nothing is integrated.
_GAP_STEPS = 3.5
#: A time with no unit is in seconds, unless its steps would then be this long.
_SUSPECT_STEP_S = 0.9
#: Rows may be this much out of order, as when two devices write to one file.
_DISORDER_S = 1.0
_UNIT_TOLERANCE = 0.01
_FASTEST_RAD_S = 1000.0


@dataclass(frozen=True)
class Recording:
    """Times count from the first row. Each rate is the mean since the one before, as in flight."""

    time_s: Array
    rate_rad_s: Array
    attitude_time_s: Array
    #: Body to reference. It has no rows if the recording has no attitude.
    attitude_xyzw: Array

    @property
    def period_s(self) -> float:
        """The mean step, gaps apart."""
        return float(np.diff(self.time_s)[~self.after_gap[1:]].mean())

    @property
    def after_gap(self) -> NDArray[np.bool_]:
        steps_s = np.diff(self.time_s)
        return np.concatenate([[False], steps_s > _GAP_STEPS * np.median(steps_s)])


def read_samples(
    table: Table,
    choice: str | None = None,
    units: Sequence[str] = (),
    span_s: tuple[float, float] = (0.0, math.inf),
) -> Recording:
    """`choice` names the columns, and `units` overrule the headings'."""
    allowed = TIME_UNITS_S | RATE_UNITS_RAD_S | ANGLE_UNITS_RAD
    if unknown := [unit for unit in units if unit not in allowed]:
        raise InputError(f"--units: {unknown[0]!r} is not one of {', '.join(allowed)}")
    columns = chosen_columns(table.names, choice) if choice else recognised_columns(table.names)
    time_s = _times_s(table, columns.time, units)
    wanted = (span_s[0] <= time_s) & (time_s <= span_s[1])

    rates = np.column_stack([table.numbers(column) for column in columns.rates])
    rates *= [_factor(table, column, units, RATE_UNITS_RAD_S) for column in columns.rates]
    sound = wanted & np.isfinite(rates).all(axis=1)
    if len(wild := np.flatnonzero(sound & (np.abs(rates) > _FASTEST_RAD_S).any(axis=1))):
        raise InputError(f"line {table.lines[wild[0]]}: no gyro reads that; check the rates' unit")
    rows = _in_time_order(time_s, sound)
    if len(rows) < _FEWEST_SAMPLES:
        raise InputError(f"only {len(rows)} rows have a time and three rates; record for longer")
    if len(np.unique(np.column_stack([time_s, rates])[sound], axis=0)) > 1.25 * len(rows):
        raise InputError("many rows share a time; save the time with more digits")

    attitudes = _attitudes(table, columns, units)
    seen = _in_time_order(time_s, wanted & np.isfinite(attitudes).all(axis=1))
    # A logger that is faster than the sensor repeats its last reading.
    seen = seen[np.diff(attitudes[seen], axis=0, prepend=math.inf).any(axis=1)]
    return Recording(time_s[rows], rates[rows], time_s[seen], attitudes[seen])


def _factor(table: Table, column: int, units: Sequence[str], kind: Mapping[str, float]) -> float:
    for unit in (*units, unit_of(table.names[column])):
        if unit and unit in kind:
            return kind[unit]
    choices = " or ".join(f"--units {unit}" for unit in kind)
    raise InputError(f"{table.title(column)} gives no unit; add {choices}")


def _times_s(table: Table, column: int, units: Sequence[str]) -> Array:
    times = table.numbers(column)
    times[np.isinf(times)] = math.nan
    timed = np.flatnonzero(np.isfinite(times))
    if len(timed) < _FEWEST_SAMPLES:
        raise InputError(f"only {len(timed)} rows have a time; record for longer")
    steps = np.diff(times[timed])
    if np.abs(steps).mean() < _SUSPECT_STEP_S or np.median(np.abs(steps)) < _SUSPECT_STEP_S:
        units = (*units, unit_of(table.names[column]) or "s")
    factor = _factor(table, column, units, TIME_UNITS_S)
    forward = steps if (steps > 0).sum() >= (steps < 0).sum() else -steps  # newest may come first
    if len(back := np.flatnonzero(forward * factor < -_DISORDER_S)):
        line = table.lines[timed[back[0] + 1]]
        raise InputError(f"line {line}: the time jumps back; give one recording to a file")
    return np.asarray((times - times[timed].min()) * factor)


def _in_time_order(time_s: Array, sound: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The sound rows, one for each time."""
    rows = np.flatnonzero(sound)
    return rows[np.unique(time_s[rows], return_index=True)[1]]


def _attitudes(table: Table, columns: Columns, units: Sequence[str]) -> Array:
    """Unit quaternions, and NaN in the rows that have none."""
    quaternions = np.full((len(table.rows), 4), math.nan)
    if not columns.attitude:
        return quaternions
    values = np.column_stack([table.numbers(column) for column in columns.attitude])
    seen = np.isfinite(values).all(axis=1)
    if len(columns.attitude) == 3:
        factors = [_factor(table, column, units, ANGLE_UNITS_RAD) for column in columns.attitude]
        if seen.any():
            quaternions[seen] = Rotation.from_euler("ZYX", values[seen] * factors).as_quat()
        return quaternions
    lengths = np.linalg.norm(values, axis=1)
    seen &= lengths > 0.0  # cameras that lose the body often give zeros
    unit = np.abs(lengths - 1.0) < _UNIT_TOLERANCE
    if 2 * unit.sum() < seen.sum():
        raise InputError(
            f"the four columns from {table.title(columns.attitude[0])} are not a unit quaternion; "
            "choose others with --columns"
        )
    quaternions[unit] = values[unit] / lengths[unit, None]
    return quaternions
