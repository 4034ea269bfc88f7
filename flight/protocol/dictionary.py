"""Every command by name, and how typed words become one."""

import hashlib
import inspect
import math
import reprlib
from collections.abc import Sequence
from difflib import get_close_matches
from functools import reduce
from operator import or_
from typing import Any

import msgspec

from flight.protocol.commands import bystander, modes, tuning
from flight.protocol.declaration import Command
from flight.protocol.telemetry import Telemetry, Timing

_LONGEST_REASON = 200
#: The last argument of these is the rest of the line.
_TAKE_THE_REST = (tuning.Set, bystander.Note, bystander.Inject)


class CommandError(ValueError):
    """A command that is not well formed. The message gives its usage."""


def command_name(command: Command | type[Command]) -> str:
    return str(command.__struct_config__.tag)


COMMANDS = {command_name(each): each for each in sorted(Command.__subclasses__(), key=command_name)}
#: The union of all commands, for decoders.
ANY_COMMAND: Any = reduce(or_, COMMANDS.values())


def find_command(name: str) -> type[Command]:
    spelling = name.strip().lower().replace("-", "_")
    if spelling not in COMMANDS:
        nearest = get_close_matches(spelling[:100], COMMANDS, n=1, cutoff=0.0)[0]
        raise CommandError(f"unknown command {reprlib.repr(name)}; did you mean '{nearest}'?")
    return COMMANDS[spelling]


def usage(command: type[Command]) -> str:
    arguments = (
        field.name.upper() if field.required else f"[{field.name.upper()}]"
        for field in msgspec.structs.fields(command)
    )
    return " ".join([command_name(command), *arguments])


def summary(command: type[Command]) -> str:
    return " ".join(inspect.cleandoc(command.__doc__ or "").split())


def dictionary_hash() -> str:
    """Changes with the name of any command, argument or channel. Names carry their units."""
    channels = sorted([*Telemetry.__struct_fields__, *Timing.__struct_fields__])
    names = [*map(usage, COMMANDS.values()), *channels]
    return hashlib.sha256("\n".join(names).encode()).hexdigest()[:16]


def convert_command(table: dict[str, Any]) -> Command:
    """A command from its form on the wire: its name under `command`, and its arguments."""
    name = table.get("command")
    if not isinstance(name, str) or name not in COMMANDS:
        raise CommandError(f"this flight software has no command {reprlib.repr(name)}")
    try:
        return msgspec.convert(table, COMMANDS[name])
    except msgspec.ValidationError as error:
        raise CommandError(f"{str(error)[:200]}; usage: {usage(COMMANDS[name])}") from None


def parse_command(words: Sequence[str]) -> Command:
    """A command from its name and its arguments in order, as people type them."""
    if not words:
        raise CommandError(f"no command; choose from {', '.join(COMMANDS)}")
    command = find_command(words[0])
    fields = msgspec.structs.fields(command)
    arguments = [word.encode(errors="replace").decode() for word in words[1:]]
    if command in modes.URGENT and arguments:  # however it is worded, it must not be turned away
        arguments = [" ".join(arguments)[:_LONGEST_REASON]]
    elif command in _TAKE_THE_REST and len(arguments) > (last := len(fields) - 1):
        arguments[last:] = [" ".join(arguments[last:])]
    if not sum(field.required for field in fields) <= len(arguments) <= len(fields):
        raise CommandError(f"wrong number of arguments; usage: {usage(command)}")
    values = {}
    for field, word in zip(fields, arguments, strict=False):
        try:
            values[field.name] = _parse_argument(word.strip(), field.type)
        except ValueError as error:
            raise CommandError(
                f"{field.name} cannot be {reprlib.repr(word)}: {error}; usage: {usage(command)}"
            ) from None
    return command(**values)


def _parse_argument(word: str, annotation: Any) -> object:
    kind = msgspec.inspect.type_info(annotation)
    match kind.type if isinstance(kind, msgspec.inspect.Metadata) else kind:
        case msgspec.inspect.FloatType() | msgspec.inspect.IntType():
            return msgspec.convert(parse_number(word), annotation, strict=False)
        case msgspec.inspect.LiteralType(values=choices):
            if word.lower() not in choices:
                raise ValueError(f"choose from {', '.join(map(str, choices))}")
            return word.lower()
    return msgspec.convert(word, annotation, strict=False)


def parse_number(word: str) -> float:
    try:
        number = float(word.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    except ValueError:
        hint = ", with a decimal point and no comma" if "," in word else ""
        raise ValueError(f"give a number{hint}") from None
    if not math.isfinite(number):
        raise ValueError("give a finite number")
    return number
