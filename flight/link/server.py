"""Takes commands and sends telemetry over ZeroMQ.

It runs on the control thread, within a time budget, and never waits. A thread of its own would
hold the interpreter's lock just when the control thread wakes.
"""

import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any, Self, get_args

import msgpack
import msgspec

from config.settings import Settings
from config.version import VERSION
from flight.link.authority import Authority
from flight.link.port import Port
from flight.link.publisher import TelemetryPublisher
from flight.link.sessions import Session, Sessions
from flight.link.uplink import CommandUplink, RejectedError, no_session
from flight.loop import Request, TickRecord
from flight.protocol import wire
from flight.protocol.declaration import Command
from flight.protocol.dictionary import dictionary_hash
from flight.protocol.events import LimitLacking, ModeChanged
from flight.protocol.telemetry import Answer
from flight.safety.limit_warnings import limit_warnings, missing_limits

# Reading delays the actuators, so the rest of a flood is read after they are written.
_READ_BEFORE_CONTROL_S = 3e-4
_READ_AFTER_CONTROL_PERIODS = 0.2
_READ_AFTER_CONTROL_S = 0.01
_SWEEP_PERIOD_S = 1.0
_TYPES: dict[str, type[wire.ToFlight]] = {
    kind.__struct_config__.tag: kind for kind in get_args(wire.ToFlight)
}


class LinkServer:
    """Both a command source and a listener of the loop. Its times are wall times, from `clock`."""

    def __init__(self, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings = settings
        self._link = settings.link
        self._flood_budget_s = min(
            _READ_AFTER_CONTROL_S, _READ_AFTER_CONTROL_PERIODS * settings.loop.period_s
        )
        self._clock, self._began_s = clock, clock()
        self._flight, self._dictionary = secrets.token_hex(8), dictionary_hash()
        self._port = Port(settings.link)
        self._sessions = Sessions()
        self._publisher = TelemetryPublisher(self._port)
        self._authority = Authority(settings.link, self._publisher.emit)
        self._uplink = CommandUplink(self._port, self._authority, self._publisher.emit)
        self._flooded = False
        self._rejected = 0
        self._swept_s = self._last_tick_s = 0.0
        self._devices: dict[str, str] = {}
        self._rig = ""
        self.address = self._port.address

    def introduce_rig(
        self, rig: str, devices: dict[str, str], objection: Callable[[Command], str | None]
    ) -> None:
        """What `welcome` says of the rig, and why the rig refuses a command, if it does."""
        self._rig, self._devices, self._uplink.rig_objection = rig, devices, objection
        if rig != "simulated":
            self._uplink.arming_warnings = limit_warnings(self._settings)

    def take(self, tick: int) -> Sequence[Request]:
        # Taken before reading, so that a stall of our own is not blamed on the operator.
        now_s = self._now_s()
        self._flooded = not self._port.read(self._receive, _READ_BEFORE_CONTROL_S)
        if self._flooded:  # the heartbeat may be among what is still unread
            now_s = self._last_tick_s
        safe_action = self._authority.safe_action(now_s, after_commands=self._uplink.has_commands)
        return self._uplink.hand_over(safe_action)

    def __call__(self, record: TickRecord) -> None:
        now_s = self._now_s()
        self._authority.observe(record)
        if record.requests and self._uplink.arming_warnings and _armed_in(record):
            for warning in missing_limits(self._settings):  # the core warns of the others itself
                self._publisher.emit(LimitLacking(warning))
        self._publisher.publish(record, self._sessions, now_s)  # an answer's events precede it
        self._uplink.observe(record)
        self._port.admit()
        if self._flooded:
            self._port.read(self._receive, self._flood_budget_s)
        self._last_tick_s = now_s
        if now_s - self._swept_s > _SWEEP_PERIOD_S:
            self._swept_s = now_s
            self._sessions.forget_the_silent(now_s, self._authority.operator)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for session in self._sessions:
            self._port.send(session.route, wire.Closed())
        self._port.close()

    def _now_s(self) -> float:
        return self._clock() - self._began_s

    def _receive(self, route: bytes, key_name: str, data: bytes | None) -> None:
        try:
            message = _decode(data)
            if isinstance(message, wire.Hello):
                self._greet(message, route, key_name)
            else:
                self._serve(message, route)
        except RejectedError as error:
            # A client that outlives a flight process learns of the new one by this very rejection.
            self._rejected += error.rejection.code != "session"
            self._port.send(route, error.rejection)

    def _greet(self, hello: wire.Hello, route: bytes, key_name: str) -> None:
        now_s = self._now_s()
        session = self._sessions.open(route, now_s, self._authority.operator)
        if session is None:
            reason = f"flight already has {wire.MAX_CLIENTS} clients; close one"
            raise RejectedError(wire.Rejection("busy", reason))
        name = "".join(c if c.isprintable() else "?" for c in hello.name)
        session.name = f"{name} (key {key_name})" if key_name else name
        session.heard_s = session.due_s = now_s
        session.rate_hz = min(hello.rate_hz, wire.MAX_BULLETIN_RATE_HZ)
        newest = self._publisher.next_event
        session.next_event = newest if hello.next_event is None else min(hello.next_event, newest)
        welcome = wire.Welcome(
            protocol=wire.PROTOCOL_VERSION,
            dictionary=self._dictionary,
            software=VERSION,
            flight=self._flight,
            session=session.token,
            clock_s=now_s,
            heartbeat_timeout_s=self._link.heartbeat_timeout_s,
            next_event=session.next_event,
            rig=self._rig,
            devices=self._devices,
        )
        self._port.send(route, welcome)

    def _serve(
        self,
        message: wire.Heartbeat | wire.Goodbye | wire.Order | wire.Take | wire.Release,
        route: bytes,
    ) -> None:
        now_s = self._now_s()
        session = self._sessions.find(route)
        if session and session.token == message.session:
            session.heard_s = now_s
        if isinstance(message, wire.Order):
            self._uplink.accept(message, route, session, now_s)
        elif session is None or session.token != message.session:
            raise no_session(message.id if isinstance(message, wire.Numbered) else None)
        elif isinstance(message, wire.Heartbeat):
            self._send_alive(session, message.echo)
        elif isinstance(message, wire.Goodbye):
            self._authority.lose(session, "left without releasing command")
            self._sessions.close(session)
        elif self._uplink.is_fresh(message, session, now_s):
            answer = self._change_operator(message, session)
            self._send_alive(session, None)
            self._uplink.reply(message.id, session, answer)

    def _change_operator(self, message: wire.Take | wire.Release, session: Session) -> Answer:
        if isinstance(message, wire.Take):
            return self._authority.take(session, message.force)
        if message.abandon:
            self._authority.lose(session, "abandoned command")
        else:
            self._authority.release(session)
        return Answer(accepted=True)

    def _send_alive(self, session: Session, echo: float | None) -> None:
        operator = self._authority.operator
        alive = wire.Alive(
            clock_s=self._now_s(),
            echo=echo,
            operator=operator.name if operator else None,
            in_command=operator is session,
            clients=len(self._sessions),
            rejected=self._rejected,
        )
        self._port.send(session.route, alive)


def _armed_in(record: TickRecord) -> bool:
    changes = (event for event in record.output.events if event.is_a(ModeChanged))
    return any(event.data == {"mode": "armed", "reason": "arm"} for event in changes)


def _decode(data: bytes | None) -> wire.ToFlight:
    if data is None:
        raise RejectedError(wire.Rejection("malformed", "send each message as one frame"))
    try:
        # msgpack holds every declared length to the size of the frame before it allocates.
        table: Any = msgpack.unpackb(data)
        version = table.get("protocol") if isinstance(table, dict) else None
        if isinstance(version, int) and version != wire.PROTOCOL_VERSION:
            reason = (
                f"flight speaks protocol {wire.PROTOCOL_VERSION}, and this client {version}; "
                "install the same release at both ends"
            )
            raise RejectedError(wire.Rejection("protocol", reason))
        name = table.get("type") if isinstance(table, dict) else None
        if not isinstance(name, str) or name not in _TYPES:
            raise ValueError(f"send a map whose type is one of {', '.join(_TYPES)}")
        return msgspec.convert(table, _TYPES[name])
    except (ValueError, msgspec.ValidationError) as error:
        reason = str(error)[:200] or "this is not msgpack"
        raise RejectedError(wire.Rejection("malformed", reason)) from None
