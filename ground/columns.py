"""A tick as one row of named columns, for export and plots."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from flight.loop import TickRecord
from flight.maths.rotations import Quat, to_euler

Row = dict[str, float | int | str]
Series = dict[str, NDArray[np.float64]]

_QUATERNION = ("x", "y", "z", "w")
_AXES = ("roll", "pitch", "yaw")
_CELL_TYPES = (float, int, str)


def to_row(record: TickRecord) -> Row:
    """Vectors end in an axis or a device's number. What this tick lacks is left out."""
    row: Row = {}
    output, telemetry = record.output, msgspec.to_builtins(record.output.telemetry)
    reports, failed_checks = telemetry.pop("reports"), telemetry.pop("failed_checks")
    _flatten(row, "", telemetry)
    _flatten(row, "", reports)
    _add_angles(row, "target", output.telemetry.target_xyzw)
    if record.truth:
        _add_angles(row, "true", record.truth.quaternion_xyzw)
        _flatten(row, "true", msgspec.to_builtins(record.truth))
    if record.frame.gyro:
        _flatten(row, "gyro_rate_rad_s", record.frame.gyro.rate_rad_s)
    if record.frame.attitude:
        _flatten(row, "sensor_quaternion_xyzw", record.frame.attitude.quaternion_xyzw)
    _flatten(row, "commanded_wheel_speeds_rad_s", output.actuators.wheel_speeds_rad_s)
    _flatten(row, "commanded_gimbal_rates_rad_s", output.actuators.gimbal_rates_rad_s)
    _flatten(row, "loop", msgspec.to_builtins(record.timing))
    row["failed_checks"] = " ".join(failed_checks)
    row["events"] = " | ".join(event.text for event in output.events)
    return row


def to_series(rows: Iterable[Row], capacity: int) -> Series:
    """The numeric columns of at most `capacity` rows. A gap is NaN."""
    series: Series = {}
    count = 0
    for count, row in enumerate(rows, 1):
        for name, value in row.items():
            if not isinstance(value, str):
                if name not in series:
                    series[name] = np.full(capacity, np.nan)
                series[name][count - 1] = value
    return {name: column[:count] for name, column in series.items()}


def _add_angles(row: Row, prefix: str, attitude: Quat | None) -> None:
    if attitude:
        for axis, angle in zip(reversed(_AXES), to_euler(attitude), strict=True):
            row[f"{prefix}_{axis}_deg"] = math.degrees(angle)


def _flatten(row: Row, name: str, value: Any) -> None:
    if isinstance(value, dict):
        named = zip(_field_columns(name, tuple(value)), value.values(), strict=True)
    elif isinstance(value, list | tuple):
        named = zip(_vector_columns(name, len(value)), value, strict=False)
    else:
        return
    for column, each in named:
        if type(each) in _CELL_TYPES:
            row[column] = each
        elif isinstance(each, int | float):  # a flag, or one of numpy's numbers
            row[column] = int(each) if isinstance(each, int) else float(each)
        elif each:
            _flatten(row, column, each)


@lru_cache(maxsize=1024)
def _field_columns(name: str, fields: tuple[str, ...]) -> list[str]:
    return [f"{name}_{field}" if name else field for field in fields]


@lru_cache(maxsize=1024)
def _vector_columns(name: str, length: int) -> list[str]:
    labels: Iterable[object] = range(1, length + 1)
    if name.endswith("_xyzw"):
        name, labels = name.removesuffix("_xyzw"), _QUATERNION
    elif length == len(_AXES) and "wheel" not in name and "gimbal" not in name:
        labels = _AXES
    return [f"{name}_{label}" for label in labels]
