"""Decides which orders reach the core, each at most once, and returns the core's answers."""

from collections.abc import Callable

from flight.link.authority import Authority
from flight.link.events import AbortSent, StopSent
from flight.link.port import Port
from flight.link.sessions import Session
from flight.loop import Request, TickRecord
from flight.protocol import wire
from flight.protocol.commands.modes import URGENT, Abort, Arm
from flight.protocol.declaration import Command, Event
from flight.protocol.dictionary import CommandError, convert_command
from flight.protocol.telemetry import Answer

#: Whom to answer: the route, the order's id, and the session that must remember the reply.
_Asker = tuple[bytes, int, Session | None]


class RejectedError(Exception):
    def __init__(self, rejection: wire.Rejection) -> None:
        self.rejection = rejection


def no_session(order_id: int | None = None) -> RejectedError:
    reason = "it was meant for an earlier flight process, or a session that has ended"
    return RejectedError(wire.Rejection("session", reason, order_id))


class CommandUplink:
    def __init__(self, port: Port, authority: Authority, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._port = port
        self._authority = authority
        #: Why the rig cannot act a command out, where the core has no way to know.
        self.rig_objection: Callable[[Command], str | None] = lambda _: None
        #: They go with the answer to `arm`, for a client that does not watch events.
        self.arming_warnings: list[str] = []
        self._tick = 0
        self._commands: list[Request] = []
        self._queries: list[Request] = []
        self._urgent: dict[type[Command], Request] = {}
        self._askers: dict[int, list[_Asker]] = {}

    def accept(
        self, order: wire.Order, route: bytes, session: Session | None, now_s: float
    ) -> None:
        try:
            command = convert_command(order.command)
        except CommandError as error:
            raise RejectedError(wire.Rejection("malformed", str(error), order.id)) from None
        if isinstance(command, URGENT):
            self._accept_urgent(command, (route, order.id, session))
        elif session is None or session.token != order.session:
            raise no_session(order.id)
        elif command.query:
            # Asking twice does no harm, so a query needs no record and never expires.
            request = self._queue(command, order.id, session, self._queries, wire.QUERIES_PER_TICK)
            self._askers[id(request)] = [(route, order.id, None)]
        elif self.is_fresh(order, session, now_s):
            barred = self._authority.objection(session, order.as_operator)
            if objection := (not command.bystander and barred) or self.rig_objection(command):
                self.reply(order.id, session, Answer(accepted=False, reason=objection))
                return
            request = self._queue(
                command, order.id, session, self._commands, wire.COMMANDS_PER_TICK
            )
            self._askers[id(request)] = [(route, order.id, session)]
            session.remember(order.id, None)

    def is_fresh(self, message: wire.Numbered, session: Session, now_s: float) -> bool:
        """Whether the message is new and in time. If it is not, it has been answered."""
        if self._is_repeat(message.id, session):
            return False
        if message.id <= session.last_id:
            reason = "a later order has overtaken it"
        elif message.expires_s < now_s:
            reason = f"it came {now_s - message.expires_s:.3g} s too late; send it again if need be"
        elif not message.expires_s <= now_s + wire.MAX_LIFETIME_S:
            reason = f"expires_s must be within {wire.MAX_LIFETIME_S:g} s of flight's link clock"
        else:
            return True
        self.reply(message.id, session, Answer(accepted=False, reason=reason))
        return False

    def reply(self, order_id: int, session: Session, answer: Answer) -> None:
        self._answer((session.route, order_id, session), answer)

    @property
    def has_commands(self) -> bool:
        return bool(self._commands)

    def hand_over(self, safe_action: Request | None) -> list[Request]:
        """This tick's requests. What makes safe comes after the commands, so that it stands."""
        stops = [each for each in (safe_action, *self._urgent.values()) if each]
        requests = self._commands + stops + self._queries
        self._commands, self._queries, self._urgent = [], [], {}
        return requests

    def observe(self, record: TickRecord) -> None:
        self._tick = record.output.telemetry.tick
        for request, answer in zip(record.requests, record.output.answers, strict=True):
            warn = self.arming_warnings and answer.accepted and isinstance(request.command, Arm)
            given = Answer(True, "\n".join(self.arming_warnings)) if warn else answer
            for asker in self._askers.pop(id(request), ()):
                self._answer(asker, given)

    def _accept_urgent(self, command: Command, asker: _Asker) -> None:
        """Stopping is right even when late or from a stranger.

        A tick's aborts become one, and so do its stops. Whichever came last stands.
        """
        _, order_id, session = asker
        if session and self._is_repeat(order_id, session):
            return
        request = self._urgent.pop(type(command), None)
        if request is None:
            request = Request(command, _source(session))
            sent = AbortSent if isinstance(command, Abort) else StopSent
            self._emit(sent(session.name if session else "a client without a session"))
        self._urgent[type(command)] = request
        self._askers.setdefault(id(request), []).append(asker)
        if session:
            session.remember(order_id, None)

    def _is_repeat(self, order_id: int, session: Session) -> bool:
        if reply := session.replies.get(order_id):
            self._port.send(session.route, reply)
        return order_id in session.replies

    def _queue(
        self, command: Command, order_id: int, session: Session, queue: list[Request], room: int
    ) -> Request:
        # No client may take more than half of the room.
        own = sum(self._askers[id(each)][0][0] == session.route for each in queue)
        if len(queue) >= room or own >= room // 2:
            raise RejectedError(wire.Rejection("busy", "too many orders in one tick", order_id))
        queue.append(Request(command, _source(session)))
        return queue[-1]

    def _answer(self, asker: _Asker, answer: Answer) -> None:
        route, order_id, session = asker
        reply = wire.Reply(order_id, answer, self._tick)
        if session:
            session.remember(order_id, reply)
        self._port.send(route, reply)


def _source(session: Session | None) -> str:
    return f"ground: {session.name}" if session else "ground"
