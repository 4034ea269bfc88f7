"""Reads a table of numbers however a logger or a spreadsheet saved it."""

import csv
import math
import re
import reprlib
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from config.errors import InputError
from flight.maths.arrays import Array

MAX_RECORDING_BYTES = 256 * 1024 * 1024
#: A comma comes last, since with any other it may be a decimal mark. None is for spaces.
_DELIMITERS = ("\t", ";", "|", ",", None)
_FEWEST_COLUMNS = 4
_SAMPLED_LINES = 200
_MISSING = frozenset(("", "-", "--", "na", "n/a", "#n/a", "null", "none", "-nan(ind)"))
_STARTS_AS_NUMBER = re.compile(r"['=\"\s]*[-+\N{MINUS SIGN}]?[.,]?\d")
#: A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?,;\t])")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:\.\d*)?)")


@dataclass(frozen=True)
class Table:
    #: Each column's heading, with any row of units joined to it. Empty if there is no heading.
    names: list[str]
    rows: list[list[str]]
    #: Each row's line in the file.
    lines: list[int]

    def numbers(self, column: int) -> Array:
        """NaN where a cell is empty. Dates and times of day are given in seconds."""
        cells = [row[column] if column < len(row) else "" for row in self.rows]
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            try:
                values[i] = _number(cell)
            except ValueError:
                raise InputError(
                    f"line {self.lines[i]}: {self.title(column)} is {reprlib.repr(cell)}; "
                    "give a number, or leave it empty"
                ) from None
        return values

    def title(self, column: int) -> str:
        return reprlib.repr(self.names[column]) if self.names[column] else f"column {column + 1}"


def read_table(text: str) -> Table:
    """Titles above the heading, comments, empty rows and a footer are passed over."""
    numbered = [
        (number, line.lstrip("\ufeff"))
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip()
    ]
    delimiter = _delimiter([line for _, line in numbered[:: 1 + len(numbered) // _SAMPLED_LINES]])
    above: list[list[str]] = []
    rows, lines = [], []
    for number, line in numbered:
        cells = _split(line, delimiter)
        if _is_data(cells) and not _COMMENT.match(line):
            rows.append(cells)
            lines.append(number)
        elif not rows and any(cells):
            above.append(_split(line.lstrip("#%/ "), delimiter))
    if not rows:
        raise InputError("no row holds a time and three rates; give a CSV file of a gyro")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if len(rows[-1]) < width and not text.endswith("\n"):  # the logger stopped in mid-line
        del rows[-1], lines[-1]
    for row, number in zip(rows, lines, strict=True):
        if any(row[width:]):
            raise InputError(
                f"line {number} has {len(row)} values, and most have {width}; mend or remove it"
            )
    return Table(_names(above, width), rows, lines)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None or '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _delimiter(lines: list[str]) -> str | None:
    for delimiter in _DELIMITERS:
        if 2 * sum(_is_data(_split(line, delimiter)) for line in lines) > len(lines):
            return delimiter
    return ","


def _is_data(cells: list[str]) -> bool:
    """Begins with a number or a time, perhaps after a label or an empty column."""
    if len(cells) < _FEWEST_COLUMNS:
        return False
    if _STARTS_AS_NUMBER.match(cells[0]):
        return any(map(_STARTS_AS_NUMBER.match, cells[1:]))
    is_footer = cells[0].strip().lower().startswith(("total", "sum", "mean", "average"))
    return not is_footer and sum(map(bool, map(_STARTS_AS_NUMBER.match, cells))) >= 3


def _names(above: list[list[str]], width: int) -> list[str]:
    """The last line of words above the data. If that holds units, the one above it too."""
    wordy = [row for row in above if sum(bool(cell.strip()) for cell in row) >= _FEWEST_COLUMNS]
    headings = [[*row, *[""] * width][:width] for row in wordy[-2:]]
    if headings and len(set(filter(None, headings[-1]))) == sum(map(bool, headings[-1])):
        headings = headings[-1:]  # no two alike, as units would be
    return [" ".join(row[i].strip() for row in headings).strip() for i in range(width)]


def _number(cell: str) -> float:
    text = cell.strip(" \t'=\"").replace("\N{MINUS SIGN}", "-").replace(",", ".")
    if text.lower() in _MISSING:
        return math.nan
    try:
        return float(text)
    except ValueError:
        pass
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = clock.groups()
        return 3600.0 * int(hours or 0) + 60.0 * int(minutes) + float(seconds)
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
