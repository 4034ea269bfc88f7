"""The small forms of the command panel."""

from collections.abc import Awaitable, Callable, Collection
from functools import partial

from nicegui import ui

from config.faults import Faults, describe_fault
from config.vehicle import AXES
from flight.protocol.dictionary import COMMANDS, summary, usage
from ground.station.craft import Craft
from ground.station.widgets import FIELD, box, button

#: Sends a command's words, and returns whether flight accepted it.
Send = Callable[..., Awaitable[bool]]


def command_button(name: str, send: Send) -> ui.button:
    made = button(name.replace("_", " ").capitalize(), partial(send, name), name)
    made.props["title"] = summary(COMMANDS[name])
    return made


class SlewForm:
    def __init__(self, send: Send) -> None:
        self._send = send
        ui.label("Slew to").classes("title")
        with box("slew"):
            self._angles = {
                axis: ui.input(f"{axis} °", value="0").props(f"{FIELD} inputmode=decimal")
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


class OtherForm:
    """Every command that has no button or form of its own, with arguments as at the console."""

    def __init__(self, send: Send, placed: Collection[str]) -> None:
        self._send = send
        names = [name for name, kind in COMMANDS.items() if not (name in placed or kind.query)]
        ui.label("Other commands").classes("title")
        with box("other"):
            self._name = ui.select(names, on_change=self._explain)
            self._name.props(f"{FIELD} aria-label=command")
            self._arguments = ui.input(placeholder="arguments").props(FIELD)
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


class NoteForm:
    def __init__(self, send: Send) -> None:
        self._send = send
        with box("note"):
            self._text = ui.input(placeholder="a note for the log").props(FIELD)
            self._go = button("Note", self._submit, "go small")
        self._text.on("keydown.enter", self._submit)

    def show(self, *, enabled: bool) -> None:
        self._go.set_enabled(enabled)

    async def _submit(self) -> None:
        """The words stay in the field unless they have reached the log."""
        if (text := (self._text.value or "").strip()) and await self._send("note", text):
            self._text.set_value("")


class RehearsalForm:
    """The simulated hand, and faults to inject."""

    def __init__(self, send: Send) -> None:
        self._send = send
        with box("pair"):
            self._buttons = [command_button(name, send) for name in ("restrain", "let_go")]
        self._fault = ui.select([*Faults.__struct_fields__], label="fault", on_change=self._explain)
        self._fault.props(FIELD)
        with box("note"):
            self._details = ui.input(placeholder="details").props(FIELD)
            self._go = button("Inject", self._inject, "go small")
        self._help = ui.label().classes("usage")

    def show(self, *, enabled: bool) -> None:
        for each in self._buttons:
            each.set_enabled(enabled)
        self._go.set_enabled(enabled and self._fault.value is not None)

    def _explain(self) -> None:
        meaning, details = describe_fault(self._fault.value)
        self._help.set_text(meaning)
        self._details.set_value(details)

    async def _inject(self) -> None:
        await self._send("inject", self._fault.value, *(self._details.value or "").split())
