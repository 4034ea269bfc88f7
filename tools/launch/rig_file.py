"""Writes a rig's description as TOML, with each key's help beside it."""

import json
from collections.abc import Iterator
from typing import get_args

import msgspec
import tomli_w
from msgspec.structs import replace

from config.document import FORMAT_VERSION, Document
from config.schema import Section
from config.settings import Settings
from tools.launch.wiring import example_wiring
from tools.scenario import load_scenario

_HEADING = f"""\
# A rig, whole: edit the vehicle's figures, then the wiring in [hardware].
# As it stands it runs with --hal sim and --hal emulated. --hal real also needs the ports, devices
# and relay polarity, which are left unset. The relay lines and the gyro's channels and scales are
# only examples: `simsat check` measures the true ones. A key that begins with # is unset.
# For thrusters on another axis, copy [thrusters.yaw] and [hardware.relays.yaw] under its name.
format_version = {FORMAT_VERSION}
description = "My rig"
"""
_COMMENTED = ("body", "wheels", "thrusters", "gyro", "limits", "loop", "hardware")


def rig_file_text(scenario: str) -> str:
    """It extends nothing, so that what is deleted from it is gone."""
    settings = _with_examples(load_scenario(scenario).settings)
    lines = [_HEADING]
    for name in _COMMENTED:
        lines += _table(name, getattr(settings, name), settings)

    rest = Document(scenario).table
    for name in (*_COMMENTED, "description"):
        rest.pop(name, None)
    sim = {
        key: value
        for key, value in rest.pop("sim", {}).items()
        if key not in ("faults", "emulators")
    }
    lines += [
        "# How it is flown and simulated.",
        tomli_w.dumps(rest | ({"sim": sim} if sim else {})),
    ]
    lines += _table("sim.emulators", settings.sim.emulators, settings)
    return "\n".join(lines)


def _with_examples(settings: Settings) -> Settings:
    """Only lines and channels: a guess at a device, a polarity or an encoder could do harm."""
    stated, example = settings.hardware, example_wiring(settings)
    relays = replace(example.relays, device=stated.relays.device, active=stated.relays.active)
    gyro = replace(example.gyro, device=stated.gyro.device)
    return replace(settings, hardware=replace(stated, relays=relays, gyro=gyro))


def _table(name: str, section: Section | None, settings: Settings) -> Iterator[str]:
    unused = {
        "hardware.motors": not settings.wheels,
        "hardware.relays": not settings.thrusters,
        "hardware.gyro": not settings.gyro,
    }
    if section is None or unused.get(name):
        return
    keys: list[str] = []
    tables: list[str] = []
    for field in msgspec.structs.fields(section):
        value = getattr(section, field.name)
        if isinstance(value, Section):
            tables += _table(f"{name}.{field.name}", value, settings)
        elif about := _help(field.type):
            text = "" if value is None else json.dumps(value, ensure_ascii=False)
            keys += [f"# {about}", f"{field.name} = {text}" if text else f"# {field.name} ="]
    if keys:
        yield from (f"[{name}]", *keys, "")
    yield from tables


def _help(annotation: object) -> str | None:
    metas = [each for each in get_args(annotation) if isinstance(each, msgspec.Meta)]
    return metas[-1].description if metas else None
