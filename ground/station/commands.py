"""The command panel: who holds command, the buttons and forms, and flight's latest answer."""

import asyncio
from concurrent.futures import Future

from nicegui import ui

from flight.protocol.telemetry import Answer, Mode
from ground.client import LinkHealth
from ground.station.check_list import CheckList
from ground.station.file_form import FileForm
from ground.station.forms import NoteForm, OtherForm, RehearsalForm, SlewForm, command_button
from ground.station.gateway import PageSession
from ground.station.law_form import LawForm
from ground.station.live import Live
from ground.station.snapshot import Snapshot
from ground.station.widgets import box, button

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
_SHEETS = ("Law", "Checks", "File", "Rehearse")
_IN_FORMS = ("abort", "stop", "slew", "law", "set", "note", "restrain", "let_go", "inject")


class Commands:
    def __init__(self, live: Live, session: PageSession) -> None:
        self._gateway, self._session = live.gateway, session
        self._in_command = self._fresh = False
        #: Whether this page may command now.
        self.allowed = False
        with box("authority"):
            self._holder = ui.label().classes("holder")
            self._handover = button("Release", self._hand_over, "small")
        with box("buttons"):
            self._buttons = {name: command_button(name, self.send) for name in _BUTTONS}
        self._slew = SlewForm(self.send)
        # Tabs, and no dialogs: nothing may ever come between the operator and ABORT.
        with ui.tabs().props("dense no-caps align=justify") as self._tabs:
            *_, self._rehearsal_tab = map(ui.tab, _SHEETS)
        self._tabs.set_value("Law")
        self._sheets = {name: box("sheet") for name in _SHEETS}
        with self._sheets["Law"]:
            self._law = LawForm(self.send)
        with self._sheets["Checks"]:
            self._checks = CheckList(live.gateway, session)
        with self._sheets["File"]:
            self._file = FileForm(live, session)
        with self._sheets["Rehearse"]:
            self._rehearsal = RehearsalForm(self.send)
        self._other = OtherForm(self.send, {*_BUTTONS, *_IN_FORMS})
        self._note = NoteForm(self.send)
        self._answer = ui.label().classes("answer").props("role=status")

    def show(self, snapshot: Snapshot | None, health: LinkHealth, *, fresh: bool) -> None:
        self._in_command, self._fresh = self._gateway.commands(self._session, health), fresh
        self._show_authority(health)
        self.allowed = fresh and (self._in_command or health.operator is None)
        now = snapshot.telemetry if snapshot else None
        mode = now.mode if now and self.allowed else None
        barred = now is not None and bool(now.faults or (now.recovery and now.recovery.active))
        for name, each in self._buttons.items():
            each.set_enabled(mode in _BUTTONS[name] and not (name == "arm" and barred))
        craft = snapshot.craft if snapshot else None
        self._slew.show(craft, enabled=mode in _FLYING)
        self._law.show(craft, enabled=mode is not None)
        self._file.show(enabled=mode is not None)
        self._other.show(enabled=mode is not None)
        self._note.show(enabled=fresh)

        rehearses = health.rig not in ("real", "")
        self._rehearsal_tab.set_visibility(rehearses)
        self._rehearsal.show(enabled=fresh and rehearses)
        for name, sheet in self._sheets.items():
            sheet.set_visibility(name == self._tabs.value)
        self._checks.show(wanted=fresh and self._tabs.value == "Checks")

    async def report(self, what: str, pending: Future[Answer]) -> Answer:
        self._answer.classes(replace="answer").set_text(f"{what}: sent")
        answer = await asyncio.wrap_future(pending)
        # A command that is accepted has a reason only if it has a warning.
        self._answer.classes(replace=f"answer {'refused' if answer.reason else 'accepted'}")
        words = filter(None, ("accepted" * answer.accepted, answer.reason))
        self._answer.set_text(f"{what}: {', but '.join(words)}")
        return answer

    async def send(self, *words: str) -> bool:
        if not self._fresh:  # the Enter key gets past a disabled button
            return False
        what = " ".join(words)[:80]
        return (await self.report(what, self._gateway.send(self._session, *words))).accepted

    def _show_authority(self, health: LinkHealth) -> None:
        if self._in_command:
            self._holder.set_text("You hold command")
        else:
            holder = "Another page" if health.in_command else health.operator
            self._holder.set_text(f"{holder} holds command" if holder else "Command is free")
        self._holder.classes(replace=f"holder{' mine' * self._in_command}")
        self._handover.set_text("Release" if self._in_command else "Take over")
        self._handover.set_visibility(health.operator is not None)

    async def _hand_over(self) -> None:
        if self._in_command:
            await self.report("release", self._gateway.release(self._session))
        else:
            await self.report("take over", self._gateway.take(self._session, force=True))
