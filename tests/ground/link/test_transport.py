import socket

import pytest
import zmq

from ground.client import Client, LinkError
from ground.link.transport import Transport
from tests.link_support import eventually


def test_last_words_outlive_the_connection_and_nothing_is_queued_after_it():
    with zmq.Context() as context, socket.socket(type=socket.SOCK_DGRAM) as bell:
        flight = context.socket(zmq.ROUTER)
        transport = Transport(
            f"127.0.0.1:{flight.bind_to_random_port('tcp://127.0.0.1')}", None, None
        )

        def wait():
            transport.wait(0.01, bell.fileno(), to_send=False)

        eventually(lambda: transport.send(b"shutdown"), wait)
        flight.send_multipart([flight.recv_multipart()[0], b"accepted"])
        flight.close(linger=10_000)
        eventually(lambda: not transport.send(b"anyone?"), wait)
        assert transport.receive() == b"accepted"
        transport.close()


def test_a_silent_port_is_told_from_a_closed_one():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        with Client(f"127.0.0.1:{port.getsockname()[1]}", timeout_s=0.1) as client:
            with pytest.raises(LinkError, match="running there"):
                client.connect()
            port.listen()
            eventually(lambda: "raise --timeout" in client.health.problem)
