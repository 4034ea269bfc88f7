"""The command panel. Its forms are built from the settings that flight reports."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from msgspec import inspect
from nicegui import ui

from config.vehicle import AXES
from flight.executive.catalog import LAWS, built_in
from flight.protocol.dictionary import COMMANDS, summary, usage
from flight.protocol.telemetry import Answer, Mode
from ground.client import LinkHealth
from ground.station.craft import Craft
from ground.station.gateway import CommandGateway, PageSession
from ground.station.snapshot import Snapshot
from ground.station.widgets import box

#: Sends a command's words, and returns whether flight accepted it.
Send = Callable[..., Awaitable[bool]]

_FLYING: tuple[Mode, ...] = ("armed", "controlling")
#: Flight is the judge. These modes only grey out what it would refuse.
_BUTTONS: dict[str, tuple[Mode, ...]] = {
    "arm": ("safe",),
    "hold": _FLYING,
    "park": _FLYING,
    "idle": _FLYING,
    "zero": ("safe", "armed"),
    "spin_down": ("safe", "armed"),
    "clear_faults": ("safe",),
}
_FIELD = "dense outlined hide-bottom-space"


def button(text: str, on_click: Callable[[], object], classes: str = "") -> ui.button:
    made = ui.button(text, color=None, on_click=on_click)
    return made.props("unelevated no-caps no-wrap :ripple=false").classes(classes)


class Commands:
    def __init__(self, gateway: CommandGateway, session: PageSession) -> None:
        self._gateway, self._session = gateway, session
        self._in_command = self._fresh = False
        with box("authority"):
            self._holder = ui.label().classes("holder")
            self._handover = button("Release", self._hand_over, "small")
        with box("buttons"):
            self._buttons = {name: self._button(name) for name in _BUTTONS}
        self._slew = _SlewForm(self._send)
        self._law = _LawForm(self._send)
        self._other = _OtherForm(self._send)
        self._answer = ui.label().classes("answer").props("role=status")

    def show(self, snapshot: Snapshot | None, health: LinkHealth, *, fresh: bool) -> None:
        self._in_command, self._fresh = self._gateway.commands(self._session, health), fresh
        if self._in_command:
            self._holder.set_text("You hold command")
        else:
            holder = "Another page" if health.in_command else health.operator
            self._holder.set_text(f"{holder} holds command" if holder else "Command is free")
        self._holder.classes(replace=f"holder{' mine' * self._in_command}")
        self._handover.set_text("Release" if self._in_command else "Take over")
        self._handover.set_visibility(health.operator is not None)

        allowed = fresh and (self._in_command or health.operator is None)
        mode = snapshot.telemetry.mode if snapshot and allowed else None
        for name, each in self._buttons.items():
            each.set_enabled(mode in _BUTTONS[name])
        self._slew.show(snapshot.craft if snapshot else None, enabled=mode in _FLYING)
        self._law.show(snapshot.craft if snapshot else None, enabled=mode is not None)
        self._other.show(enabled=mode is not None)

    async def report(self, what: str, pending: Future[Answer]) -> Answer:
        self._answer.classes(replace="answer").set_text(f"{what}: sent")
        answer = await asyncio.wrap_future(pending)
        self._answer.classes(replace=f"answer {'accepted' if answer.accepted else 'refused'}")
        self._answer.set_text(f"{what}: {'accepted' if answer.accepted else answer.reason}")
        return answer

    def _button(self, name: str) -> ui.button:
        made = button(name.replace("_", " ").capitalize(), partial(self._send, name), name)
        made.props["title"] = summary(COMMANDS[name])
        return made

    async def _send(self, *words: str) -> bool:
        if not self._fresh:  # the Enter key gets past a disabled button
            return False
        what = " ".join(words)[:80]
        return (await self.report(what, self._gateway.send(self._session, *words))).accepted

    async def _hand_over(self) -> None:
        if self._in_command:
            await self.report("release", self._gateway.release(self._session))
        else:
            await self.report("take over", self._gateway.take_over(self._session))


class _SlewForm:
    def __init__(self, send: Send) -> None:
        self._send = send
        ui.label("Slew to").classes("title")
        with box("slew"):
            self._angles = {
                axis: ui.input(f"{axis} °", value="0").props(f"{_FIELD} inputmode=decimal")
                for axis in reversed(AXES)
            }
            self._go = button("Slew", self._slew, "go")
        for field in self._angles.values():
            field.on("keydown.enter", self._slew)

    def show(self, craft: Craft | None, *, enabled: bool) -> None:
        self._go.set_enabled(enabled)
        for axis, field in self._angles.items():
            field.set_enabled(craft is not None and axis in craft.body.driven_axes)

    async def _slew(self) -> None:
        fields = self._angles.values()
        await self._send("slew", *((each.value or "") if each.enabled else "0" for each in fields))


class _OtherForm:
    """Every command that has no button or form of its own, with arguments as at the console."""

    def __init__(self, send: Send) -> None:
        self._send = send
        placed = {*_BUTTONS, "abort", "slew", "law", "set"}
        names = [name for name, kind in COMMANDS.items() if not (name in placed or kind.query)]
        ui.label("Other commands").classes("title")
        with box("other"):
            self._name = ui.select(names, on_change=self._explain)
            self._name.props(f"{_FIELD} options-dense behavior=menu aria-label=command")
            self._arguments = ui.input(placeholder="arguments").props(_FIELD)
            self._go = button("Send", self._submit, "go small")
        self._usage = ui.label().classes("usage")

    def show(self, *, enabled: bool) -> None:
        self._go.set_enabled(enabled and self._name.value is not None)

    def _explain(self) -> None:
        command = COMMANDS[self._name.value]
        self._arguments.set_value("")
        self._usage.set_text(f"{usage(command)}: {summary(command)}")

    async def _submit(self) -> None:
        await self._send(self._name.value, *(self._arguments.value or "").split())


class _LawForm:
    """Choosing a law only shows its settings. Nothing is sent until Apply."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._laws: dict[str, Any] = {}
        self._fields: dict[str, ui.input | ui.select] = {}
        ui.label("Law and gains").classes("title")
        with box("law"):
            self._choice = ui.select([], label="law", on_change=self._lay_out)
            self._choice.props(f"{_FIELD} options-dense behavior=menu")
            self._apply = button("Apply", self._send_changes, "go")
        self._table = box("gains")

    def show(self, craft: Craft | None, *, enabled: bool) -> None:
        if craft and craft.law != self._laws:
            before, self._laws = self._laws, craft.law
            names = [name for name in craft.law if name != "name"]
            if before.get("name") != craft.law["name"] or before.keys() != craft.law.keys():
                self._choice.set_options(names, value=craft.law["name"])
                self._lay_out()
            else:
                self._follow(before[self._choice.value])
        edits = self._edits()
        for key, field in self._fields.items():
            field.classes(replace="edited" if key in edits else "")
        new_law = self._choice.value != self._laws.get("name")
        self._choice.classes(replace="edited" if new_law else "")
        self._apply.set_enabled(enabled and bool(edits or new_law))

    @property
    def _flown(self) -> dict[str, str]:
        """The chosen law's settings, as flight has them."""
        return {key: _as_text(v) for key, v in self._laws.get(self._choice.value, {}).items()}

    def _edits(self) -> dict[str, str]:
        flown = self._flown
        typed = {key: (field.value or "").strip() for key, field in self._fields.items()}
        return {key: text for key, text in typed.items() if text != flown.get(key)}

    def _follow(self, before: dict[str, Any]) -> None:
        """Show what has changed in flight, and keep what is half typed elsewhere."""
        if before.keys() != self._flown.keys():
            self._lay_out()
        for key, text in self._flown.items():
            if text != _as_text(before.get(key)):
                self._fields[key].set_value(text)

    def _lay_out(self) -> None:
        declared = _declarations(self._choice.value)
        self._fields = {}
        with self._table.clear():
            for key, text in self._flown.items():
                help_text, choices = declared.get(key, ("", []))
                ui.label(key).props["title"] = help_text
                field = ui.select(choices, value=text) if text in choices else ui.input(value=text)
                field.props(f"{_FIELD} options-dense behavior=menu").props["aria-label"] = key
                if isinstance(field, ui.input):
                    field.on("keydown.enter", self._send_changes)
                self._fields[key] = field

    async def _send_changes(self) -> None:
        """The gains go first, so that a new law starts with them. A refusal stops the rest."""
        name, edits = self._choice.value, self._edits()
        table = f'"{name}"' if "." in name else name
        for key, text in edits.items():
            if not await self._send("set", f"law.{table}.{key}", text):
                return
        if name != self._laws["name"]:
            await self._send("law", name)


def _as_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value).removesuffix(".0")


def _declarations(law: str) -> dict[str, tuple[str, list[str]]]:
    """Each setting's help and choices, if this release has the law too."""
    if law not in built_in(LAWS):
        return {}
    section = inspect.type_info(built_in(LAWS)[law].Settings)
    assert isinstance(section, inspect.StructType)
    found = {}
    for field in section.fields:
        kind, help_text = field.type, ""
        if isinstance(kind, inspect.Metadata):
            help_text = (kind.extra_json_schema or {}).get("description", "")
            kind = kind.type
        values = (
            (True, False) if isinstance(kind, inspect.BoolType) else getattr(kind, "values", ())
        )
        found[field.encode_name] = help_text, [_as_text(value) for value in values]
    return found
