"""The messages on the link, which travel as msgpack."""

from typing import Any

from msgspec import Struct

from flight.protocol.declaration import Notice
from flight.protocol.telemetry import Answer, Telemetry, Timing

DEFAULT_ADDRESS = "127.0.0.1:5750"


class Order(Struct, frozen=True):
    id: int
    command: dict[str, Any]


class Reply(Struct, frozen=True):
    id: int
    answer: Answer
    telemetry_port: int


class Bulletin(Struct, frozen=True):
    """One tick's news."""

    telemetry: Telemetry
    timing: Timing
    events: tuple[Notice, ...]
