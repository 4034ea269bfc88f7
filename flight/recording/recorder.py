"""Writes the log, on a thread of its own."""

import queue
import threading
import time
from contextlib import suppress
from datetime import datetime
from typing import IO, Self

import msgspec
from mcap.writer import Writer

from config.settings import Settings
from config.version import VERSION
from flight.loop import TickRecord
from flight.recording import log_format
from flight.recording.log_index import pack_index
from hal.priority import serve_the_loop

_FLUSH_PERIOD_S = 0.4
_BACKLOG_TICKS = 10_000
_CLOSE_TIMEOUT_S = 30.0


class Recorder:
    """A listener of the loop. It takes over `file`, and closes it.

    In real time it never holds the loop up: a disk that fails or falls behind becomes a `fault`.
    Otherwise the loop waits for the disk.
    """

    def __init__(
        self, file: IO[bytes], settings: Settings, scenario: str, hal: str, *, real_time: bool
    ) -> None:
        self._file = file
        self._real_time = real_time
        self._fault: str | None = None
        self._backlog: queue.Queue[TickRecord | None] = queue.Queue(_BACKLOG_TICKS)
        started = datetime.now().astimezone()
        self._start_ns = round(started.timestamp() * 1e9)
        self._writer = Writer(file)
        pack_index(self._writer)
        self._writer.start(library=f"simsat {VERSION}")
        settings_json = msgspec.json.encode(settings).decode()
        header = log_format.LogHeader(
            format_version=str(log_format.FORMAT_VERSION),
            software_version=VERSION,
            scenario=scenario,
            hal=hal,
            seed=str(settings.run.seed),
            started=started.isoformat(timespec="seconds"),
            settings=settings_json,
            settings_crc32=log_format.checksum(settings_json),
        )
        self._writer.add_metadata(log_format.METADATA_NAME, msgspec.structs.asdict(header))
        self._channels = {topic: self._register(topic) for topic in log_format.TOPICS}
        self._writer.flush()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def __call__(self, record: TickRecord) -> None:
        if self._fault is None:
            try:
                self._backlog.put(record, block=not self._real_time)
            except queue.Full:
                self._fault = f"the disk is {_BACKLOG_TICKS} ticks behind"

    def fault(self) -> str | None:
        return self._fault

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(queue.Full):
            self._backlog.put(None, timeout=_CLOSE_TIMEOUT_S)
            self._thread.join(_CLOSE_TIMEOUT_S)

    def _register(self, topic: str) -> int:
        message_type = log_format.TOPICS[topic]
        schema = log_format.schema(message_type)
        name = f"simsat.{message_type.__name__}"
        return self._writer.register_channel(
            topic, "json", self._writer.register_schema(name, "jsonschema", schema)
        )

    def _run(self) -> None:
        if self._real_time:
            serve_the_loop()
        closed = False
        try:
            with self._file:
                flushed_s = time.monotonic()
                while (record := self._backlog.get()) is not None:
                    self._write(record)
                    period_over = time.monotonic() - flushed_s > _FLUSH_PERIOD_S
                    if period_over or (self._real_time and record.output.events):
                        self._writer.flush()
                        flushed_s = time.monotonic()
                closed = True
                # A log that lost ticks is left without its footer, so that it reads as cut.
                if self._fault is None:
                    self._writer.finish()
        except Exception as error:  # whatever stops the log, the loop must hear of it
            self._fault = f"cannot write the log: {error}"
            while not closed:
                closed = self._backlog.get() is None

    def _write(self, record: TickRecord) -> None:
        output = record.output
        time_ns = self._start_ns + round(output.telemetry.time_s * 1e9)
        commands = [
            log_format.LoggedCommand(msgspec.to_builtins(request.command), request.source, answer)
            for request, answer in zip(record.requests, output.answers, strict=True)
        ]
        for topic, messages in (
            ("/sensors", [record.frame]),
            ("/commands", commands),
            ("/events", output.events),
            ("/actuators", [output.actuators]),
            ("/truth", [record.truth] if record.truth else []),
            ("/timing", [record.timing]),
            ("/telemetry", [output.telemetry]),
        ):
            for message in messages:
                data = log_format.encode(message)
                self._writer.add_message(self._channels[topic], time_ns, data, time_ns)
