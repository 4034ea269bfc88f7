"""Takes commands and publishes telemetry over ZeroMQ."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import msgpack
import msgspec
import zmq

from config.errors import InputError
from config.settings import Settings
from flight.loop import Request, TickRecord
from flight.protocol.dictionary import ANY_COMMAND
from flight.protocol.telemetry import Answer
from flight.protocol.wire import Bulletin, Order, Reply

_ORDERS_PER_TICK = 8


class LinkServer:
    """Both a command source and a listener of the loop."""

    def __init__(self, settings: Settings) -> None:
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._orders = self._context.socket(zmq.ROUTER)
        self._news = self._context.socket(zmq.PUB)
        try:
            self._orders.bind(f"tcp://127.0.0.1:{settings.link.port or '*'}")
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise InputError(f"port {settings.link.port}: {error}; choose another") from None
        self._telemetry_port = self._news.bind_to_random_port("tcp://127.0.0.1")
        self.address = self._orders.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://")
        self._waiting: dict[int, tuple[bytes, int]] = {}

    def take(self, tick: int) -> Sequence[Request]:
        requests = []
        with suppress(zmq.Again):
            for _ in range(_ORDERS_PER_TICK):
                peer, *frames = self._orders.recv_multipart(zmq.NOBLOCK)
                order = Order(0, {})
                try:
                    order = msgspec.convert(msgpack.unpackb(frames[-1]), Order)
                    request = Request(msgspec.convert(order.command, ANY_COMMAND), "ground")
                except ValueError as error:
                    self._reply(peer, order.id, Answer(accepted=False, reason=str(error)))
                else:
                    self._waiting[id(request)] = peer, order.id
                    requests.append(request)
        return requests

    def __call__(self, record: TickRecord) -> None:
        output = record.output
        for request, answer in zip(record.requests, output.answers, strict=True):
            if waiting := self._waiting.pop(id(request), None):
                self._reply(*waiting, answer)
        bulletin = Bulletin(output.telemetry, record.timing, tuple(output.events))
        self._news.send(msgspec.msgpack.encode(bulletin))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._context.destroy(linger=200)

    def _reply(self, peer: bytes, order_id: int, answer: Answer) -> None:
        reply = Reply(order_id, answer, self._telemetry_port)
        self._orders.send_multipart([peer, msgspec.msgpack.encode(reply)])
