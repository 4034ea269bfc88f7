"""Starts `simsat station` for a benchmark or a test."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from config.errors import InputError
from tools.launch.processes import end_process, simsat_command, utf8_environment

_STOP_TIMEOUT_S = 60.0


@dataclass(frozen=True)
class StationProcess:
    process: subprocess.Popen[str]
    #: The page's, with its token.
    address: str
    stderr: IO[bytes]

    @property
    def messages(self) -> str:
        self.stderr.seek(0)
        return self.stderr.read().decode(errors="replace")


@contextmanager
def start_station(*arguments: object) -> Iterator[StationProcess]:
    """Entering waits until the page is served. Leaving ends it as SIGTERM does."""
    command = simsat_command("station", "--no-browser", *arguments)
    with (
        tempfile.TemporaryFile("a+b") as stderr,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=stderr, text=True, env=utf8_environment()
        ) as process,
    ):
        try:
            assert process.stdout
            station = StationProcess(process, process.stdout.readline().strip(), stderr)
            if not station.address:
                raise InputError(f"the station did not start: {station.messages}")
            yield station
        finally:
            end_process(process, _STOP_TIMEOUT_S)
