"""Writes a rig's description as TOML, with each key's help beside it."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import tomli_w
from msgspec import inspect
from msgspec.structs import replace

from config.attitude_sensor import AttitudeSensor
from config.balance import Balance, TrimMass
from config.devices import TABLES, fitted
from config.discovery import is_external
from config.document import FORMAT_VERSION, Document
from config.drivers import DriverChoice
from config.gravity import Gravity
from config.schema import Section
from config.settings import Settings
from hal.drivers.catalog import driver_class
from tools.launch.first_limits import with_every_limit
from tools.launch.wiring import example_wiring
from tools.reference.markdown import bare, fields_of, meaning
from tools.scenario import check_document

_HEADING = f"""\
# A rig, whole: edit the vehicle's figures and the limits, then the wiring in [hardware].
# As it stands it runs with --hal sim and --hal emulated. --hal real also needs the ports, devices
# and relay polarity, which are left unset. The relay lines and the gyro's channels and scales are
# only examples: `simsat check` measures the true ones. A key that begins with # is unset.
# For thrusters on another axis, copy [thrusters.yaw] and [hardware.relays.yaw] under its name.
format_version = {FORMAT_VERSION}
description = "My rig"
"""
_COMMENTED = (
    *("body", "wheels", "thrusters", "gyro", "attitude_sensor", "gravity", "balance"),
    *("limits", "loop"),
)
_GUESSES = {
    "thrusters": "The bottle below is a first guess, for limits.gas_used_pct. Enter your own.",
    "limits": "Some of these limits are first guesses. Check each against your rig.",
}
_WIDTH = 98
_EXAMPLE_MASS = TrimMass(1.0, (1.0, 0.0, 0.0), (-100.0, 100.0))


def rig_file_text(document: Document) -> str:
    """It extends nothing, so that what is deleted from it is gone."""
    stated = check_document(document).settings
    settings = with_every_limit(_with_examples(stated))
    lines = [_HEADING]
    for name in _COMMENTED:
        section = getattr(settings, name)
        if section != getattr(stated, name):
            lines.append(f"# {_GUESSES[name]}")
        lines += _table(name, section) if section else _unset_table(name)
    for device, choice in fitted(settings).items():
        lines += _device_tables(device, choice, settings)

    rest = {k: v for k, v in document.table.items() if k not in (*_COMMENTED, "hardware")}
    rest.pop("description", None)
    sim = {k: v for k, v in rest.pop("sim", {}).items() if k not in ("faults", "emulators")}
    lines += [
        "# How it is flown and simulated.",
        tomli_w.dumps(rest | ({"sim": sim} if sim else {})),
    ]
    lines += _table("sim.emulators", settings.sim.emulators)
    return "\n".join(lines)


def _with_examples(settings: Settings) -> Settings:
    """Only lines and channels: a guess at a device, a polarity or an encoder could do harm."""
    stated, example = settings.hardware, example_wiring(settings)
    relays = replace(example.relays, device=stated.relays.device, active=stated.relays.active)
    gyro = replace(example.gyro, device=stated.gyro.device)
    return replace(settings, hardware=replace(stated, relays=relays, gyro=gyro))


def _unset_table(name: str) -> Iterator[str]:
    """An example, as comments, of a table that many rigs come to need."""
    examples = {
        "attitude_sensor": ("motion capture; `init --from lab-mocap` wires it", AttitudeSensor()),
        "gravity": ("driving roll and pitch", Gravity()),
        "balance": ("`simsat balance`", Balance(100.0, masses={"fore_aft": _EXAMPLE_MASS})),
    }
    if name in examples:
        purpose, section = examples[name]
        yield f"# An example of a table that is needed only for {purpose}."
        yield from (
            f"# {line}" if line and line[0] != "#" else line for line in _table(name, section)
        )


def _device_tables(device: str, choice: DriverChoice, settings: Settings) -> Iterator[str]:
    name = f"hardware.{TABLES[device]}"
    yield from _table(name, choice)
    tables = dict(choice.external)
    if choice.driver and is_external(choice.driver):
        given, declared = tables.pop(choice.driver, {}), driver_class(device, settings).Settings
        yield from _keys(f"{name}.{_key(choice.driver)}", declared, given)
    for other, table in tables.items():
        yield tomli_w.dumps({"hardware": {TABLES[device]: {other: table}}})


def _table(name: str, section: Section) -> Iterator[str]:
    values = msgspec.structs.asdict(section)
    values.pop("external", None)
    nested: dict[str, Section] = {}
    for key, value in values.items():
        if isinstance(value, Section):
            nested[key] = value
        elif isinstance(value, dict):
            nested |= {f"{key}.{_key(each)}": table for each, table in value.items()}
    plain = {k: v for k, v in values.items() if not isinstance(v, Section | dict)}
    yield from _keys(name, type(section), plain, only_given=True)
    for key, table in nested.items():
        yield from _table(f"{name}.{key}", table)


def _keys(
    name: str, declared: type[Section], values: Mapping[str, Any], *, only_given: bool = False
) -> Iterator[str]:
    """`driver` comes first, since it decides which of the others matter."""
    lines = []
    for field in sorted(fields_of(declared), key=lambda each: each.name != "driver"):
        if only_given and field.name not in values:
            continue
        value = values.get(
            field.name, None if field.default is msgspec.NODEFAULT else field.default
        )
        if value is None and isinstance(bare(field.type), inspect.StructType):
            continue
        lines += [f"# {line}" for line in textwrap.wrap(meaning(field.type), _WIDTH)]
        key = _key(field.encode_name)
        lines.append(f"# {key} =" if value is None else f"{key} = {_value(value)}")
    if lines:
        yield from (f"[{name}]", *lines, "")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: object) -> str:
    match plain := msgspec.to_builtins(value):
        case dict():
            pairs = (f"{_key(k)} = {_value(v)}" for k, v in plain.items() if v is not None)
            return f"{{ {', '.join(pairs)} }}"
        case list() | tuple():
            return f"[{', '.join(map(_value, plain))}]"
    return json.dumps(plain, ensure_ascii=False)
