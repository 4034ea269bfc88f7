"""Who holds command, and the safe action when that operator is lost."""

from collections.abc import Callable

from config.link import Link
from flight.link.events import CommandReleased, CommandTaken, OperatorLost
from flight.link.sessions import Session
from flight.loop import Request, TickRecord
from flight.protocol.commands.manoeuvres import Park
from flight.protocol.commands.modes import Abort, Stop
from flight.protocol.declaration import Event
from flight.protocol.telemetry import Answer, Mode


class Authority:
    """While nobody holds command, anyone may give one, and no heartbeat is expected."""

    def __init__(self, link: Link, emit: Callable[[Event], None]) -> None:
        self._link = link
        self._emit = emit
        self.operator: Session | None = None
        self._mode: Mode = "safe"
        self._waited = False
        self._lost: str | None = None
        self._parking: Request | None = None
        self._park_refused = False

    def objection(self, session: Session, as_operator: bool) -> str | None:
        """Why this client may not give a command now, if it may not."""
        if self.operator is session:
            return None
        if self.operator:
            return f"{self.operator.name} holds command; others may only query, stop or abort"
        return "you no longer hold command; take it again" if as_operator else None

    def take(self, session: Session, force: bool) -> Answer:
        if self.operator is not session:
            if self.operator and not force:
                reason = f"{self.operator.name} holds command; ask for it, or take it by force"
                return Answer(accepted=False, reason=reason)
            if self.operator:
                self.release(self.operator)
            self.operator = session
            self._emit(CommandTaken(session.name))
        return Answer(accepted=True)

    def release(self, session: Session) -> None:
        if self.operator is session:
            self.operator = None
            self._emit(CommandReleased(session.name))

    def lose(self, session: Session, cause: str) -> None:
        if self.operator is session:
            self.operator, self._lost = None, session.name
            self._emit(OperatorLost(session.name, cause))

    def safe_action(self, now_s: float, *, after_commands: bool) -> Request | None:
        """The command, if any, that must follow the ground's in this tick."""
        timeout_s = self._link.heartbeat_timeout_s
        if self.operator and now_s - self.operator.heard_s > timeout_s:
            self.lose(self.operator, f"no heartbeat for {timeout_s:g} s")
        if self._park_refused and self._parking:
            source, self._parking, self._park_refused = self._parking.source, None, False
            return Request(Abort("operator lost, and park refused"), source)
        if self._lost is None:
            return None
        if after_commands and not self._waited:  # they may change the mode that decides the action
            self._waited = True
            return None
        source, self._lost, self._waited = f"link: lost {self._lost}", None, False
        if self._mode == "safe":  # an abort would cut a recovery or a `spin_down` short
            return None
        # Someone may have hands on a rig that is merely armed, so nothing may start to move it.
        action = self._link.on_heartbeat_loss if self._mode == "controlling" else "abort"
        if action != "park":
            return Request((Stop if action == "stop" else Abort)("operator lost"), source)
        self._parking = Request(Park(), source)
        return self._parking

    def observe(self, record: TickRecord) -> None:
        self._mode = record.output.telemetry.mode
        for request, answer in zip(record.requests, record.output.answers, strict=True):
            if request is self._parking:
                self._park_refused = not (answer.accepted or self._mode == "safe")
