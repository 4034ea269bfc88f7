"""Writes a log as CSV, or as a MATLAB file."""

import csv
import itertools
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import msgpack
import msgspec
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
    with new_output(destination, exact=True) as path, log.interpreting():
        writer(log, path)


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Numbers keep every digit, and text stays text in a spreadsheet."""
    with path.open("w", newline="", encoding="utf-8") as file:
        names = list(columns)
        writer = csv.writer(file)
        writer.writerow(map(_defuse, names))
        for row in rows:
            cells = map(row.get, names)
            writer.writerow([_defuse(cell) if isinstance(cell, str) else cell for cell in cells])


def _defuse(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _export_csv(log: Log, path: Path) -> None:
    # Columns come and go with the law, so the rows wait on disk until all the names are known.
    columns: Row = {"time_s": 0.0}
    with tempfile.TemporaryFile(dir=path.parent) as spool:
        for row in map(to_row, log):
            columns |= row
            spool.write(msgspec.msgpack.encode(row))
        spool.seek(0)
        write_csv(path, columns, msgpack.Unpacker(spool))


def _export_mat(log: Log, path: Path) -> None:
    from scipy.io import savemat  # noqa: PLC0415 (slow to import, and CSV does not need it)

    ticks, _ = log.extent()
    modes: list[str] = []
    events: list[tuple[float, str]] = []

    def rows() -> Iterator[Row]:
        # A log that is still being written may have grown since it was counted.
        for record in itertools.islice(log, ticks):
            modes.append(record.output.telemetry.mode)
            events.extend((event.time_s, event.text) for event in record.output.events)
            yield to_row(record)

    series = to_series(rows(), capacity=ticks)
    variables: dict[str, Any] = {
        re.sub(r"\W", "_", name, flags=re.ASCII)[:_MATLAB_NAME_LENGTH]: column
        for name, column in series.items()
    }
    variables["mode"] = np.array(modes)
    variables["events"] = np.array(events, dtype=object)
    variables["settings_json"] = log.header.settings
    savemat(path, variables, appendmat=False, oned_as="column", do_compression=True)
