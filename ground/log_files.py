"""A log's files, and what can be learnt from their two ends without reading the ticks."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

import msgspec
from mcap.records import Metadata

from config.errors import InputError
from flight.recording import log_format
from flight.recording.log_format import LogHeader
from ground.log_records import DamageError, read_last_metadata, read_records


def find_logs(folder: Path) -> list[Path]:
    """The logs in a folder. One that was split is listed once, by its first part."""
    return sorted(path for path in folder.glob("*.mcap") if log_format.first_part(path) == path)


def read_header(path: Path) -> LogHeader:
    first = None
    with _open(path) as file, suppress(DamageError):
        first = next(read_records(file), None)
    if not isinstance(first, Metadata) or first.name != log_format.METADATA_NAME:
        raise InputError(
            f"{path}: not a SIMSAT log, or cut before its header; "
            "give an .mcap file that `simsat sim` or `simsat fly` wrote"
        )
    version = first.metadata.get("format_version")
    if version not in log_format.READABLE_VERSIONS:
        raise InputError(
            f"{path}: log format {version!r}, but this software reads up to "
            f"{log_format.FORMAT_VERSION}; upgrade it"
        )
    try:
        return msgspec.convert(first.metadata, LogHeader)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: its header is damaged ({error})") from None


def read_start(path: Path) -> tuple[Path, LogHeader]:
    """The first part of the log that `path` belongs to, and its header."""
    header = read_header(path)
    if header.part == "1":
        return path, header
    first = log_format.first_part(path)
    if not first.is_file() or read_header(first) != msgspec.structs.replace(header, part="1"):
        raise InputError(
            f"{path}: this is part {header.part} of a log, and its first part is not beside it; "
            "keep the parts in one folder, named as NAME.mcap, NAME.part002.mcap and so on"
        )
    return first, read_header(first)


def read_summary(path: Path) -> Any:
    """What the recorder was given at closing. None if it was given nothing, or the log is cut."""
    for number in count(1):
        try:
            with log_format.part_path(path, number).open("rb") as file:
                ending = read_last_metadata(file).metadata
        except (OSError, DamageError):
            break
        if ending != log_format.CONTINUED:
            return log_format.summary_in(ending)
    return None


def read_messages(path: Path, header: LogHeader) -> Iterator[tuple[str, bytes]]:
    """Each message's topic and data, through all the parts. Raises `DamageError`."""
    for number in count(1):
        part, continued = log_format.part_path(path, number), False
        if number > 1 and not _follows(part, msgspec.structs.replace(header, part=str(number))):
            raise DamageError(f"{part} is missing")
        with _open(part) as file:
            for record in read_records(file):
                if isinstance(record, tuple):
                    yield record
                else:
                    continued = record.metadata == log_format.CONTINUED
        if not continued:
            return


def _follows(part: Path, expected: LogHeader) -> bool:
    try:
        return read_header(part) == expected
    except InputError:
        return False


@contextmanager
def _open(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a log") from None
    with file:
        yield file
