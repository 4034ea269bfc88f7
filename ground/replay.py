"""Runs a log's inputs through the core again, and compares every output to the bit."""

from collections.abc import Iterator

import msgspec

from config.errors import InputError, SettingsError
from flight import log_format
from flight.core import FlightCore, TickOutput
from ground.log import Log, RawTick

# Wording may improve between versions without anything having flown differently.
_PROSE = {"text", "mode_reason", "reason", "measured", "remedy"}


class Difference(msgspec.Struct, frozen=True):
    tick: int
    time_s: float
    channel: str
    logged: object
    replayed: object


class Replay(msgspec.Struct, frozen=True):
    identical: bool
    ticks: int
    cut: bool
    first_difference: Difference | None


def replay(log: Log) -> Replay:
    try:
        core = FlightCore(log.settings)
    except SettingsError as error:
        raise InputError(f"{log.path}: {error}") from None
    with log.interpreting():
        return _step_through(log, core)


def _step_through(log: Log, core: FlightCore) -> Replay:
    ticks = 0
    for ticks, raw in enumerate(log.raw_ticks(), 1):
        record = log.decode(raw)
        output = core.step(record.frame, [request.command for request in record.requests])
        if found := next(_differences(raw, record.output, output), None):
            difference = Difference(record.frame.tick, record.output.telemetry.time_s, *found)
            return Replay(identical=False, ticks=ticks, cut=log.cut, first_difference=difference)
    if not ticks:
        raise log.no_ticks_error()
    return Replay(identical=True, ticks=ticks, cut=log.cut, first_difference=None)


def _differences(
    raw: RawTick, logged: TickOutput, replayed: TickOutput
) -> Iterator[tuple[str, object, object]]:
    for number, (before, now) in enumerate(zip(logged.answers, replayed.answers, strict=True)):
        yield from _compare(f"commands[{number}].accepted", before.accepted, now.accepted)
    for name, before_json, now_message in (
        ("actuators", raw["/actuators"][0], replayed.actuators),
        ("telemetry", raw["/telemetry"][0], replayed.telemetry),
        ("events", b"[%b]" % b",".join(raw.get("/events", ())), replayed.events),
    ):
        now_json = log_format.encode(now_message)
        if now_json != before_json:
            yield from _compare(name, *map(msgspec.json.decode, (before_json, now_json)))


def _compare(path: str, logged: object, replayed: object) -> Iterator[tuple[str, object, object]]:
    """Only what was logged is compared, so a channel added since is no difference."""
    if isinstance(logged, dict) and isinstance(replayed, dict):
        for key in logged:
            if key not in _PROSE:
                yield from _compare(f"{path}.{key}", logged[key], replayed.get(key))
    elif isinstance(logged, list) and isinstance(replayed, list) and len(logged) == len(replayed):
        for index, (before, now) in enumerate(zip(logged, replayed, strict=True)):
            yield from _compare(f"{path}[{index}]", before, now)
    elif repr(logged) != repr(replayed):
        yield path, logged, replayed
