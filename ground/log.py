"""Reads a log as a stream, however it was cut."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from mcap.records import Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader

from config.errors import InputError
from config.schema import convert
from config.settings import Settings
from flight import log_format
from flight.core import TickOutput
from flight.loop import Request, TickRecord
from flight.protocol.dictionary import ANY_COMMAND

_MAX_RECORD_BYTES = 64 * 2**20

# Lax decoding is what reads "nan" and "inf" back as numbers.
_DECODERS = {
    topic: msgspec.json.Decoder(message_type, strict=False)
    for topic, message_type in log_format.TOPICS.items()
}

#: One tick's JSON messages, by topic.
RawTick = dict[str, list[bytes]]


class Log:
    """Iterating gives a `TickRecord` for each whole tick, and can be done again."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        #: Whether the log stops short of its proper end. It is known once a pass has finished.
        self.cut = False
        self._ticks_read = 0
        self.header = self._read_header()
        if log_format.checksum(self.header.settings) != self.header.settings_crc32:
            raise InputError(f"{self.path}: its settings are damaged; use another copy")
        try:
            self.settings = convert(msgspec.json.decode(self.header.settings), Settings)
        except (InputError, msgspec.DecodeError) as error:
            raise InputError(f"{self.path}: {error}; {self._version_hint}") from None

    @property
    def _version_hint(self) -> str:
        return f"version {self.header.software_version} wrote it, so try that or a later one"

    @property
    def warning(self) -> str | None:
        """What to tell the user after a pass."""
        if not self.cut:
            return None
        return f"{self.path} was cut short or damaged; its first {self._ticks_read} ticks are whole"

    def __iter__(self) -> Iterator[TickRecord]:
        return map(self.decode, self.raw_ticks())

    def raw_ticks(self) -> Iterator[RawTick]:
        topics: dict[int, str] = {}
        tick: RawTick = {}
        self._ticks_read = 0
        for record in self._records():
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                topic = topics.get(record.channel_id, "")
                tick.setdefault(topic, []).append(record.data)
                if topic == "/telemetry":
                    self._ticks_read += 1
                    yield tick
                    tick = {}

    def decode(self, tick: RawTick) -> TickRecord:
        def every(topic: str) -> list[Any]:
            return [_DECODERS[topic].decode(data) for data in tick.get(topic, ())]

        try:
            logged = every("/commands")
            requests = [Request(msgspec.convert(c.command, ANY_COMMAND), c.source) for c in logged]
            answers = [each.answer for each in logged]
            (frame,), (timing,) = every("/sensors"), every("/timing")
            (actuators,), (telemetry,) = every("/actuators"), every("/telemetry")
            output = TickOutput(actuators, telemetry, answers, every("/events"))
            return TickRecord(frame, requests, output, timing, next(iter(every("/truth")), None))
        except ValueError as error:
            problem = f"tick {self._ticks_read} cannot be read ({error})"
            raise InputError(f"{self.path}: {problem}; {self._version_hint}") from None

    def _records(self) -> Iterator[McapRecord]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}; give the path of a log") from None
        with file:
            reader = StreamReader(file, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES)
            try:
                yield from reader.records
            except Exception:  # damage surfaces as errors of mcap, zstd, struct or Unicode
                self.cut = True

    def _read_header(self) -> log_format.LogHeader:
        first = next((r for r in self._records() if isinstance(r, Metadata | Message)), None)
        if not isinstance(first, Metadata) or first.name != log_format.METADATA_NAME:
            raise InputError(
                f"{self.path}: not a SIMSAT log, or cut before its header; "
                "give an .mcap file that `simsat sim` or `simsat fly` wrote"
            )
        version = first.metadata.get("format_version")
        if version != str(log_format.FORMAT_VERSION):
            raise InputError(
                f"{self.path}: log format {version!r}, but this software reads "
                f"{log_format.FORMAT_VERSION}; upgrade it"
            )
        try:
            return msgspec.convert(first.metadata, log_format.LogHeader)
        except msgspec.ValidationError as error:
            raise InputError(f"{self.path}: its header is damaged ({error})") from None
