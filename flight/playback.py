"""Runs a scenario's timed commands in flight, when the operator sends `play`."""

from collections.abc import Sequence

from msgspec.structs import replace

from config.document import Document
from config.settings import Settings
from flight.loop import Request, TickRecord
from flight.protocol.commands.modes import Arm
from flight.protocol.commands.playback import Play
from flight.protocol.declaration import Command
from flight.protocol.dictionary import is_query
from flight.script import Script, timed_commands

_SOURCE = "play"


class Playback:
    """Both a command source and a listener of the loop. It never arms: only a person does.

    List it before the other sources, so that within a tick theirs is the last word.
    """

    def __init__(self, settings: Settings) -> None:
        excitation = replace(settings, commands=Document("excitation").table["commands"])
        self._sequences = {"scenario": _after_arm(settings), "excitation": _after_arm(excitation)}
        self._rate_hz = settings.loop.rate_hz
        self._script: Script | None = None
        self._first_tick = 0

    def take(self, tick: int) -> Sequence[Request]:
        return self._script.take(tick - self._first_tick) if self._script else ()

    def __call__(self, record: TickRecord) -> None:
        for request, answer in zip(record.requests, record.output.answers, strict=True):
            if request.source == _SOURCE:
                if not answer.accepted:
                    self._script = None
            elif answer.accepted and isinstance(request.command, Play):
                timed = self._sequences[request.command.sequence]
                self._script = Script(timed, self._rate_hz, _SOURCE)
                self._first_tick = record.frame.tick + 1
            elif answer.accepted and not is_query(request.command):
                self._script = None
        if record.output.telemetry.mode == "safe":
            self._script = None


def _after_arm(settings: Settings) -> list[tuple[float, Command]]:
    """The commands but `arm`, timed from the first of them."""
    timed = [entry for entry in timed_commands(settings) if not isinstance(entry[1], Arm)]
    first_s = min((time_s for time_s, _ in timed), default=0.0)
    return [(time_s - first_s, command) for time_s, command in timed]
