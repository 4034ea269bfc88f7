"""What `identify` and `balance` share: the part of a log to fit, and the file that they write."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from config.document import Document, shipped
from config.errors import InputError
from ground.log import Log
from ground.outputs import new_output
from tools.scenario import load_scenario
from tools.terminal.output import tell


def fit_window(from_s: float, to_s: float | None) -> tuple[float, float]:
    to_s = math.inf if to_s is None else to_s
    if not 0.0 <= from_s < to_s:
        raise InputError(f"--from {from_s:g}: give a time of 0 or more, and before --until")
    return from_s, to_s


def parent_of(wanted: str | None, log: Log, folder: Path, instead: Mapping[str, str]) -> str:
    """What a file in `folder` is to extend, as a shipped name or a path from there.

    Unless one is `wanted`, it is what was flown, or the scenario that stands `instead` of that.
    """
    flown = log.header.scenario
    if wanted is None and flown in shipped():
        wanted = instead.get(flown, flown)
    if wanted is None:
        # A log keeps only the name of the file that was flown.
        places = (Path(), log.path.parent, log.path.resolve().parent.parent, folder)
        files = (str(place / f"{flown}.toml") for place in places)
        wanted = next(filter(os.path.isfile, files), None)
    if wanted is None:
        tell(f"{flown}.toml is not here, so the fitted file extends `lab`; --extends names another")
        return "lab"
    path = Document(wanted).path.resolve()
    if path in (each.resolve() for each in shipped().values()):
        return path.stem
    with suppress(ValueError):  # on Windows no relative path leads to another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def write_checked(text: str, wanted: Path) -> Path:
    with new_output(wanted, exact=False) as path:
        path.write_text(text, encoding="utf-8")
        load_scenario(str(path))
    return path.resolve()
