"""A client's thread, which keeps the session, beats the heart and retries what is unanswered."""

import math
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import msgspec

from flight.protocol import wire
from flight.protocol.telemetry import Answer
from ground.link.link_state import LinkHealth, LinkState
from ground.link.transport import Transport

_RETRY_S = 0.25
_HEARTBEATS_PER_TIMEOUT = 8
_LEAST_SILENCE_BEFORE_REDIAL_S = 2.0
_MESSAGES_PER_TURN = 100
_TOO_SLOW = "the port is open, but silent; if flight ticks slowly, raise --timeout"

#: Builds a message from its session, id and expiry.
Compose = Callable[[str, int, float], wire.Numbered]


@dataclass
class _PendingRequest:
    compose: Compose
    expires_s: float
    #: Set if it may go to whichever flight process is there, and not only to the one now known.
    any_flight: bool
    #: Set if it may go before there is a session.
    urgent: bool
    data: bytes | None = None
    due_s: float = 0.0
    sent: bool = False
    answer: Answer | None = None


class LinkError(Exception):
    """Flight did not answer."""


class Connection:
    """`changed` guards `state`, and is notified whenever that may have changed."""

    def __init__(
        self,
        transport: Transport,
        address: str,
        hello: wire.Hello,
        state: LinkState,
        timeout_s: float,
    ) -> None:
        self.state = state
        self.changed = threading.Condition()
        self.closed = False
        self._transport, self._address, self._hello, self._timeout_s = (
            transport,
            address,
            hello,
            timeout_s,
        )
        self._decoder = msgspec.msgpack.Decoder(wire.FromFlight)
        self._pending: dict[int, _PendingRequest] = {}
        self._last_id = 0
        self._hello_due_s = self._beat_due_s = 0.0
        self._dialled_s = time.monotonic()
        self._bell, self._bell_pull = socket.socketpair()
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._thread.start()

    def health(self) -> LinkHealth:
        with self.changed:
            return self.state.health(time.monotonic(), self.problem())

    def problem(self) -> str:
        if self.closed:
            return "this client has been closed"
        if self.state.ended:
            return f"the flight process at {self._address} has ended"
        cause = self._transport.diagnosis or (self.state.needs_hello and self.state.complaint)
        guess = _TOO_SLOW if self._transport.reached else "is `simsat fly` running there?"
        return f"no answer from {self._address}: {cause or guess}"

    def ask(self, compose: Compose, *, any_flight: bool = False, urgent: bool = False) -> Answer:
        """Send a numbered message until it is answered. It expires when we stop waiting."""
        request = _PendingRequest(compose, time.monotonic() + self._timeout_s, any_flight, urgent)
        with self.changed:
            if self.closed:
                raise LinkError(self.problem())
            if urgent:
                self._cancel_unsent()
            self._last_id = number = self._last_id + 1
            self._pending[number] = request
            try:
                self._address_request(number, request)
                self._bell_pull.send(b"!")
                while not self._is_over(request):
                    self.changed.wait(request.expires_s - time.monotonic())
            finally:
                del self._pending[number]
            if request.answer is None:
                doubt = " (the command may have run, so check)" * (request.sent and not any_flight)
                raise LinkError(self.problem() + doubt)
            return request.answer

    def close(self) -> None:
        with self.changed:
            if self.closed:
                return
            self.closed = True
            self._bell_pull.send(b"!")
        self._thread.join()
        self._bell.close()
        self._bell_pull.close()

    def _is_over(self, request: _PendingRequest) -> bool:
        hopeless = self.closed or (self.state.ended and not request.any_flight)
        return request.answer is not None or hopeless or time.monotonic() >= request.expires_s

    def _cancel_unsent(self) -> None:
        """A command that still waits for a session must not follow an abort or a stop."""
        for request in self._pending.values():
            if not (request.sent or request.any_flight):
                request.answer = Answer(
                    accepted=False, reason="an abort or a stop has overtaken it"
                )

    def _run(self) -> None:
        try:
            while not self.closed:
                with self.changed:
                    self._read()
                    blocked = not self._write(time.monotonic())
                    self.changed.notify_all()
                self._transport.wait(
                    self._beat_period_s() / 2, self._bell.fileno(), to_send=blocked
                )
                with suppress(BlockingIOError):
                    self._bell.recv(4096)
            if self.state.welcome:
                self._send(wire.Goodbye(self.state.welcome.session))
        finally:
            with self.changed:
                self.closed = True
                self.changed.notify_all()
            self._transport.close()

    def _read(self) -> None:
        for _ in range(_MESSAGES_PER_TURN):
            if (data := self._transport.receive()) is None:
                return
            try:
                message = self._decoder.decode(data)
            except (ValueError, RecursionError, msgspec.DecodeError) as error:
                # A later release may send types of message that this one does not know.
                self.state.complaint = f"cannot read its messages ({error})"
                continue
            self.state.take_in(message, time.monotonic())
            if isinstance(message, wire.Reply | wire.Rejection):
                self._settle(message)

    def _settle(self, message: wire.Reply | wire.Rejection) -> None:
        request = None if message.id is None else self._pending.get(message.id)
        if request is None or request.answer:
            return
        if isinstance(message, wire.Reply):
            request.answer = message.answer
        elif message.code == "session" and request.any_flight:
            request.data = None
        elif message.code != "busy":
            request.answer = Answer(accepted=False, reason=message.reason)

    def _write(self, now_s: float) -> bool:
        """Send all that is due, and return whether it all went."""
        state = self.state
        silence_s = now_s - max(state.heard_s, self._dialled_s)
        if silence_s > max(self._timeout_s, state.patience_s, _LEAST_SILENCE_BEFORE_REDIAL_S):
            self._transport.redial()
            self._dialled_s = now_s
        if state.needs_hello and now_s >= self._hello_due_s:
            if not self._send(msgspec.structs.replace(self._hello, next_event=state.next_event)):
                return False
            self._hello_due_s = now_s + _RETRY_S
        if state.welcome and now_s >= self._beat_due_s:
            if not self._send(wire.Heartbeat(state.welcome.session, now_s)):
                return False
            self._beat_due_s = now_s + self._beat_period_s()
        for number, request in self._pending.items():
            self._address_request(number, request)
            if request.data and not request.answer and now_s >= request.due_s:
                if not self._transport.send(request.data):
                    return False
                # Flight reads once a tick, so a sooner retry would only crowd its queue.
                retry_s = _RETRY_S if request.urgent else max(_RETRY_S, state.tick_length_s)
                request.sent, request.due_s = True, now_s + retry_s
        return True

    def _address_request(self, number: int, request: _PendingRequest) -> None:
        """Bind it to the session, once there is one. Every retry is then the same bytes."""
        welcome = self.state.welcome
        if request.data or (request.any_flight and self.state.needs_hello and not request.urgent):
            return
        if welcome:
            if not request.sent:  # connecting takes ticks too, so it has a timeout of its own
                request.expires_s = time.monotonic() + self._timeout_s
            expires_s = self.state.flight_clock_s(request.expires_s)
            message = request.compose(welcome.session, number, expires_s)
        elif request.urgent:
            message = request.compose("", number, -math.inf)
        else:
            return
        request.data, request.due_s = msgspec.msgpack.encode(message), 0.0

    def _send(self, message: wire.Message) -> bool:
        return self._transport.send(msgspec.msgpack.encode(message))

    def _beat_period_s(self) -> float:
        welcome = self.state.welcome
        wanted_s = welcome.heartbeat_timeout_s / _HEARTBEATS_PER_TIMEOUT if welcome else math.inf
        return min(_RETRY_S, wanted_s)
