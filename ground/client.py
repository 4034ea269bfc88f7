"""Commands a flight process from Python. It loads nothing of the project but the protocol."""

import time
from collections.abc import Callable
from typing import Any, Self

import msgspec
import zmq

from flight.protocol.declaration import Command
from flight.protocol.dictionary import parse_command
from flight.protocol.telemetry import Answer, Telemetry
from flight.protocol.wire import DEFAULT_ADDRESS, Bulletin, Order, Reply


class LinkError(Exception):
    """Flight did not answer."""


class CommandRefusedError(Exception):
    """Flight refused a command. The message is its reason."""


class Client:
    def __init__(self, address: str = DEFAULT_ADDRESS, *, timeout_s: float = 3.0) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._orders = self._context.socket(zmq.DEALER)
        self._orders.connect(f"tcp://{address}")
        self._news: zmq.Socket[bytes] | None = None
        self._last_id = 0

    def request(self, command: Command) -> Answer:
        """Send a command, and wait for its answer, be it yes or no."""
        self._last_id += 1
        order = Order(self._last_id, msgspec.to_builtins(command))
        self._orders.send(msgspec.msgpack.encode(order))
        while self._orders.poll(round(self._timeout_s * 1000)):
            reply = msgspec.msgpack.decode(self._orders.recv(), type=Reply)
            if self._news is None:
                self._news = self._context.socket(zmq.SUB)
                self._news.subscribe(b"")
                host = self._address.rpartition(":")[0]
                self._news.connect(f"tcp://{host}:{reply.telemetry_port}")
            if reply.id == order.id:
                return reply.answer
        raise LinkError(f"no answer from {self._address}; is `simsat fly` running there?")

    def send(self, name: str, *arguments: object) -> Any:
        """Send a command by name, and return its data. A refusal raises `CommandRefusedError`."""
        answer = self.request(parse_command([name, *map(str, arguments)]))
        if not answer.accepted:
            raise CommandRefusedError(answer.reason)
        return answer.data

    def receive(self, timeout_s: float) -> Bulletin | None:
        """The next tick's news, or None if none comes in time."""
        if self._news is None:
            self.send("status")
        assert self._news is not None
        if not self._news.poll(round(timeout_s * 1000)):
            return None
        return msgspec.msgpack.decode(self._news.recv(), type=Bulletin)

    def wait_until(self, condition: Callable[[Telemetry], bool], timeout_s: float) -> Telemetry:
        """The first telemetry that meets the condition."""
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            if (bulletin := self.receive(left_s)) and condition(bulletin.telemetry):
                return bulletin.telemetry
        raise TimeoutError(f"the condition was not met within {timeout_s:g} s")

    def close(self) -> None:
        self._context.destroy(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
