"""Tells from a table's headings which columns hold the time, the rates and the attitude."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from config.errors import InputError, suggest

TIME_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RATE_UNITS_RAD_S = {"rad/s": 1.0, "deg/s": math.radians(1.0)}
ANGLE_UNITS_RAD = {"rad": 1.0, "deg": math.radians(1.0)}

_USAGE = "--columns TIME,X,Y,Z, then any attitude as QX,QY,QZ,QW or YAW,PITCH,ROLL"
_DEGREES, _RADIANS = "(?:deg(?:rees?)?|°)", "rad(?:ians?)?"
_PER_SECOND = r" ?(?:per |p)?s(?:ec(?:ond)?)?(?: 1)?"
#: Tried in this order, on a heading's words.
_SPELLINGS = {
    "deg/s": f"{_DEGREES}{_PER_SECOND}|dps",
    "rad/s": f"{_RADIANS}{_PER_SECOND}",
    "deg": _DEGREES,
    "rad": _RADIANS,
    "ms": "ms|msec|millis(?:econds?)?",
    "us": "[uµμ]s|usec|micros(?:econds?)?",
    "ns": "ns|nsec|nanos(?:econds?)?",
    "s": "s|secs?|seconds?",
}
_JOINED_AXIS = re.compile(r"\b(g|w|q|r|ω|gyro?|omega|rate|quat|rot)([xyzw])\b")
_AXES = frozenset(("x", "y", "z", "w", "roll", "pitch", "yaw", "0", "1", "2", "3", "4"))
_RATE_STEM = re.compile(r"gyr|omega|ω|rate|ang\w* ?vel|^[gw]$")
#: Each order in which the columns are wanted. With q0 the scalar comes first, and with q4 last.
_RATE_AXES = ("x", "y", "z"), ("roll", "pitch", "yaw"), ("1", "2", "3")
_QUATERNION_AXES = ("x", "y", "z", "w"), ("1", "2", "3", "0"), ("1", "2", "3", "4")
_EULER_AXES = (("yaw", "pitch", "roll"),)


class Columns(NamedTuple):
    """Numbered from 0."""

    time: int
    rates: Sequence[int]
    #: x, y, z and w; or yaw, pitch and roll; or none.
    attitude: Sequence[int]


class _Heading(NamedTuple):
    stem: str
    axis: str | None
    unit: str | None


def unit_of(name: str) -> str | None:
    return _parse(name).unit


def chosen_columns(names: Sequence[str], choice: str) -> Columns:
    """`choice` lists headings, or numbers counted from 1."""
    known = {name.lower(): i for i, name in enumerate(names) if name}
    numbers = {str(i + 1): i for i in range(len(names))}
    found = []
    for word in (each.strip() for each in choice.split(",")):
        if (index := known.get(word.lower(), numbers.get(word))) is None:
            remedy = suggest(word, filter(None, names)) if known else f"give 1 to {len(names)}"
            raise InputError(f"--columns: there is no column {word!r}; {remedy}")
        found.append(index)
    if len(found) not in (4, 7, 8) or len(set(found)) < len(found):
        raise InputError(f"give 4, 7 or 8 different columns: {_USAGE}")
    return Columns(found[0], found[1:4], found[4:])


def recognised_columns(names: Sequence[str]) -> Columns:
    headings = list(map(_parse, names))
    groups: dict[tuple[str, str | None], dict[str, int]] = {}
    for i, (stem, axis, unit) in enumerate(headings):
        if axis:
            groups.setdefault((stem, unit), {}).setdefault(axis, i)
    rates, quaternions, angles = {}, {}, {}
    for (stem, unit), axes in groups.items():
        if unit in RATE_UNITS_RAD_S or _RATE_STEM.search(stem):
            if not re.search("bias|wheel", stem):
                rates[stem] = _in_order(axes, _RATE_AXES)
        elif unit is None and (found := _in_order(axes, _QUATERNION_AXES)):
            quaternions[stem] = found
        else:
            angles[stem] = _in_order(axes, _EULER_AXES)
    rates["p q r"] = _in_order({each.stem: i for i, each in enumerate(headings)}, [("p", "q", "r")])

    time, gyro = _time_column(headings), _only(rates, "gyr", "rates", names)
    if time is None or not gyro:
        lacking = "three rates, such as gyro_x_deg_s" if not gyro else "the time, such as time_s"
        raise InputError(f"no heading names {lacking}; give {_USAGE}, by name or number")
    attitude = _only(quaternions or angles, "sensor|mocap|camera", "attitude", names)
    return Columns(time, gyro, attitude)


def _parse(name: str) -> _Heading:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words, unit = " ".join(re.findall(r"[^\W\d_]+|\d+|°", spaced)), None
    for each, spelling in _SPELLINGS.items():
        rest, count = re.subn(rf"(?<!\S)(?:{spelling})(?!\S)", "", words, count=1)
        if count:
            words, unit = rest, each
            break
    tokens = _JOINED_AXIS.sub(r"\1 \2", words).split()
    axis = next((token for token in reversed(tokens) if token in _AXES), None)
    if axis:
        del tokens[len(tokens) - 1 - tokens[::-1].index(axis)]
    return _Heading(" ".join(tokens), axis, unit)


def _in_order(axes: dict[str, int], orders: Sequence[Sequence[str]]) -> list[int]:
    return next(([axes[a] for a in order] for order in orders if set(order) <= set(axes)), [])


def _time_column(headings: Sequence[_Heading]) -> int | None:
    for pattern in (r"^(t|time|time ?stamp|elapsed|elapsed time)$", r"time|stamp|date"):
        for i, heading in enumerate(headings):
            if re.search(pattern, heading.stem):
                return i
    return next((i for i, each in enumerate(headings) if each.unit in TIME_UNITS_S), None)


def _only(
    groups: dict[str, list[int]], preferred: str, what: str, names: Sequence[str]
) -> list[int]:
    whole = {stem: columns for stem, columns in groups.items() if columns}
    best = [whole[stem] for stem in whole if re.search(preferred, stem)] or list(whole.values())
    if len(best) > 1:
        firsts = " or ".join(repr(names[columns[0]]) for columns in best[:3])
        raise InputError(f"the {what} might begin at {firsts}; choose with {_USAGE}")
    return best[0] if best else []
