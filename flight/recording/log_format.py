"""The log's layout: MCAP, with JSON messages and their schemas."""

import math
import zlib
from typing import Any

import msgspec

from flight.protocol.declaration import Notice, plain_number
from flight.protocol.telemetry import Answer, Telemetry, Timing
from hal.frames import ActuatorCommand, SensorFrame, Truth

FORMAT_VERSION = 1
METADATA_NAME = "simsat"


class LoggedCommand(msgspec.Struct, frozen=True):
    command: dict[str, Any]
    source: str
    answer: Answer


class LogHeader(msgspec.Struct, frozen=True):
    """The MCAP metadata record, in which every value is text."""

    format_version: str
    software_version: str
    scenario: str
    hal: str
    seed: str
    started: str
    settings: str
    #: MCAP checks its messages, but not its metadata.
    settings_crc32: str


#: In the order written. `/telemetry` closes a tick, so a cut log never yields half of one.
TOPICS: dict[str, type[msgspec.Struct]] = {
    "/sensors": SensorFrame,
    "/commands": LoggedCommand,
    "/events": Notice,
    "/actuators": ActuatorCommand,
    "/truth": Truth,
    "/timing": Timing,
    "/telemetry": Telemetry,
}

_ENCODER = msgspec.json.Encoder(enc_hook=plain_number)


def encode(message: object) -> bytes:
    """JSON that keeps every bit: NaN and infinities, which JSON lacks, are spelt out as text."""
    data = _ENCODER.encode(message)
    if b"null" in data:
        return _ENCODER.encode(_spell_out(msgspec.to_builtins(message, enc_hook=plain_number)))
    return data


def checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def schema(message_type: type[msgspec.Struct]) -> bytes:
    """A JSON schema in the plain form that log viewers read, with no references or tuples."""
    (root,), definitions = msgspec.json.schema_components([message_type], ref_template="{name}")
    return _ENCODER.encode(_simplify(root, definitions))


def _spell_out(value: object) -> object:
    if type(value) is float:
        return value if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {key: _spell_out(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_out(each) for each in value]
    return value


def _simplify(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    node = dict(node)
    if "anyOf" in node:
        node |= next(option for option in node.pop("anyOf") if option.get("type") != "null")
    if "$ref" in node:
        node = definitions[node.pop("$ref")] | node
    if "prefixItems" in node:
        node["items"] = node.pop("prefixItems")[0]
    if "enum" in node:
        node["type"] = "string"
    node.setdefault("type", "object")
    if "items" in node:
        node["items"] = _simplify(node["items"], definitions)
    if "properties" in node:
        named = node["properties"].items()
        node["properties"] = {name: _simplify(each, definitions) for name, each in named}
    return node
