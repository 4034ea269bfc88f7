"""Checks a two-line element set, as people paste it."""

from collections.abc import Sequence
from datetime import UTC, datetime

from config.errors import SettingsError

_COLUMNS = 69
_REMEDY = "copy the set again, with its spaces as they are"


def tle_lines(tle: str | Sequence[str]) -> tuple[str, str]:
    """The two lines of elements, without any name before them or blanks around them."""
    text = tle if isinstance(tle, str) else "\n".join(tle)
    lines = [line.strip() for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines()]
    lines = [line for line in lines if line]
    if len(lines) not in (2, 3):
        problem = f"expected two lines, or a name and two lines, not {len(lines)}"
        raise SettingsError("tle", f"{problem}; give one satellite's set, in triple quotes")
    return lines[-2], lines[-1]


def tle_epoch(tle: str | Sequence[str]) -> datetime:
    """When the elements hold. Raises `SettingsError` unless the set is sound."""
    # The package's fast reader takes a damaged set without a word, so its strict one goes first.
    from sgp4.earth_gravity import wgs72  # noqa: PLC0415 (only for a vehicle with a tle)
    from sgp4.io import compute_checksum, twoline2rv  # noqa: PLC0415

    lines = tle_lines(tle)
    for number, line in enumerate(lines, 1):
        if not (line.isascii() and line.startswith(f"{number} ") and len(line) == _COLUMNS):
            problem = f"line {number} must start with {number}, and have {_COLUMNS} characters"
            raise SettingsError("tle", f"{problem} (it has {len(line)}); {_REMEDY}")
        if line[-1] != str(compute_checksum(line)):
            raise SettingsError("tle", f"line {number} fails its checksum; {_REMEDY}")
    if lines[0][2:7] != lines[1][2:7]:
        raise SettingsError("tle", f"the two lines are of different satellites; {_REMEDY}")
    try:
        epoch: datetime = twoline2rv(*lines, wgs72).epoch
    except (ArithmeticError, TypeError, ValueError):
        raise SettingsError("tle", f"a field is out of its place or range; {_REMEDY}") from None
    return epoch.replace(tzinfo=UTC)
