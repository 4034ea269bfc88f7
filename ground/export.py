"""Writes a log as CSV, or as a MATLAB file."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from config.errors import InputError
from ground.columns import Row, to_row, to_series
from ground.log import Log
from ground.outputs import new_output

_MATLAB_NAME_LENGTH = 63


def export(log: Log, destination: Path) -> None:
    """The format goes by the destination's suffix."""
    writers: dict[str, Callable[[Log, Path], None]] = {".csv": _export_csv, ".mat": _export_mat}
    writer = writers.get(destination.suffix.lower())
    if writer is None:
        raise InputError(f"{destination}: end the name in .csv or .mat")
    with new_output(destination, exact=True) as path:
        writer(log, path)


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Numbers keep every digit, and text stays text in a spreadsheet."""
    with path.open("w", newline="", encoding="utf-8") as file:
        names = list(columns)
        writer = csv.writer(file)
        writer.writerow(map(_defuse, names))
        writer.writerows([_defuse(row.get(name, "")) for name in names] for row in rows)


def _defuse(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _export_csv(log: Log, path: Path) -> None:
    # Two passes, since columns come and go with the law, and the rows need not fit in memory.
    columns: Row = {"time_s": 0.0}
    for record in log:
        columns |= to_row(record)
    write_csv(path, columns, map(to_row, log))


def _export_mat(log: Log, path: Path) -> None:
    from scipy.io import savemat  # noqa: PLC0415 (slow to import, and CSV does not need it)

    modes: list[str] = []
    events: list[tuple[float, str]] = []

    def rows() -> Iterator[Row]:
        for record in log:
            modes.append(record.output.telemetry.mode)
            events.extend((event.time_s, event.text) for event in record.output.events)
            yield to_row(record)

    series = to_series(rows(), capacity=sum(1 for _ in log.raw_ticks()))
    variables: dict[str, Any] = {
        re.sub(r"\W", "_", name, flags=re.ASCII)[:_MATLAB_NAME_LENGTH]: column
        for name, column in series.items()
    }
    variables["mode"] = np.array(modes)
    variables["events"] = np.array(events, dtype=object)
    variables["settings_json"] = log.header.settings
    savemat(path, variables, appendmat=False, oned_as="column", do_compression=True)
