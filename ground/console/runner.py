"""Carries out the console's actions, and prints events as they come."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import msgspec

from flight.protocol.commands.modes import URGENT, Abort, Shutdown
from flight.protocol.declaration import Command, Notice
from flight.protocol.telemetry import Telemetry
from ground.client import Client, CommandRefusedError, LinkError
from ground.console import display
from ground.console.guide import help_text
from ground.console.language import Action, Send, Step, Wait, WaitUntil, Word, needs_command
from ground.console.screen import Screen
from ground.console.waits import StoppedError, Waiting, ends_a_file, until_met, until_time

_POLL_S = 0.1


class Runner:
    def __init__(self, client: Client, screen: Screen) -> None:
        self._client = client
        self._screen = screen
        #: Why the steps in progress must not go on, if something says so.
        self._alarm: str | None = None
        self._missed_events = self._restarts = 0

    def run(self, steps: Sequence[Step]) -> None:
        """Run a file's steps, up to the first that fails. Then a manoeuvre gets the safe action.

        It raises `InputError`, with nothing sent, if flight is sure to refuse any of them.
        """
        from ground.console.preflight import check_steps  # noqa: PLC0415 (the laws load slowly)

        check_steps(steps, self._client.send("get"), self._client.health)
        self.print_events()
        self._alarm, began_s, must_take = None, self._now().time_s, any(map(_commands, steps))
        for step in steps:
            if step.action == Word("quit"):
                return
            try:
                # Command is held through the waits too, so that nobody slips in between.
                if must_take and _needs_command(step.action):
                    self._client.take_command(force=step.action == Word("take", "force"))
                    must_take = False
                self._screen.say(f"> {step.text}")
                self._perform(step.action, began_s)
            except (CommandRefusedError, LinkError, StoppedError) as error:
                self.leave()
                cause = f"refused: {error}" if isinstance(error, CommandRefusedError) else error
                raise StoppedError(f"stopped at {step.place} ({step.text}): {cause}") from None

    def obey(self, action: Action) -> None:
        """Do what was typed at the prompt. A command takes command first, if that is free."""
        self.print_events()
        self._alarm = None
        if isinstance(action, Send) and _needs_command(action):
            self._client.take_command()
        timed = isinstance(action, Send) and action.at_s is not None
        self._perform(action, self._now().time_s if timed else 0.0)

    def abort(self) -> None:
        self._send(Abort("Ctrl-C at the console"))

    def leave(self) -> None:
        """Give up command, leaving no manoeuvre unwatched."""
        if self._client.health.in_command:
            with suppress(LinkError, CommandRefusedError):
                if self._client.send("status")["mode"] == "controlling":
                    self._client.abandon_command()
                else:
                    self._client.release_command()
                self._now()
        self.print_events()

    def print_events(self, hidden: Callable[[Notice], bool] = lambda _: False) -> None:
        while self._receive(0.0, hidden):
            pass

    def _perform(self, action: Action, began_s: float) -> None:
        match action:
            case Send():
                if action.at_s is not None:
                    self._watch(until_time(began_s + action.at_s))
                if _needs_command(action):
                    self.print_events()
                    self._require_no_alarm()
                self._send(action.command)
            case Wait():
                self._watch(until_time(self._now().time_s + action.duration_s))
            case WaitUntil():
                self._watch(until_met(action, self._now().time_s))
            case Word(name="help"):
                self._screen.say(help_text(action.argument))
            case Word(name="take"):
                self._client.take_command(force=bool(action.argument))
            case Word(name="release"):
                self._client.release_command()

    def _send(self, command: Command) -> None:
        answer = self._client.request(command)
        alarm = self._alarm
        self.print_events(hidden=lambda event: event.data.get("reason") == answer.reason != "")
        if isinstance(command, (*URGENT, Shutdown)):  # the safe mode that follows is our doing
            self._alarm = alarm
        if not answer.accepted:
            raise CommandRefusedError(answer.reason)
        self._screen.say(display.answer_text(command, answer.data, self._client.health))

    def _now(self) -> Telemetry:
        """Telemetry from after all that has been sent so far."""
        now = msgspec.convert(self._client.send("status"), Telemetry)
        self.print_events()
        return now

    def _watch(self, is_over: Waiting) -> None:
        client = self._client
        in_command = client.health.in_command
        while not ((now := self._receive(_POLL_S)) and is_over(now)):
            self._require_no_alarm()
            health = client.health
            if not health.connected:
                raise LinkError(health.problem)
            if in_command and not health.in_command:
                raise StoppedError("this console no longer holds command")
            self._screen.status(f"Ctrl-C aborts | {display.status_line(client.latest, health)}")
        self._screen.clear_status()

    def _require_no_alarm(self) -> None:
        if self._alarm:
            raise StoppedError(self._alarm)

    def _receive(
        self, timeout_s: float, hidden: Callable[[Notice], bool] = lambda _: False
    ) -> Telemetry | None:
        bulletin = self._client.receive(timeout_s)
        if bulletin is None:
            return None
        health = self._client.health
        if health.restarts > self._restarts:
            self._restarts, self._alarm = health.restarts, "flight has been restarted"
            self._screen.say(self._alarm)
        if health.missed_events > self._missed_events:
            count, self._missed_events = (
                health.missed_events - self._missed_events,
                health.missed_events,
            )
            self._alarm = f"{count} events were missed; see flight's log"
            self._screen.say(self._alarm)
        for event in bulletin.events:
            if not hidden(event):
                self._screen.say(str(event))
            if ends_a_file(event):
                self._alarm = self._alarm or event.text
        return bulletin.telemetry


def _commands(step: Step) -> bool:
    return isinstance(step.action, Send) and _needs_command(step.action)


def _needs_command(action: Action) -> bool:
    if isinstance(action, Send):
        return needs_command(action.command)
    return not isinstance(action, Word) or action.name == "take"
