"""The client's socket, which can be dialled afresh, and what is known of why it fails."""

import re
import secrets
import sys
from pathlib import Path

import zmq

from flight.protocol.keys import LinkSetupError, read_key_pair, read_public_key

_LINGER_MS = 100
_ADDRESS = re.compile(r"(?:tcp://)?([A-Za-z0-9][\w.-]{0,252}):(\d{1,5})", re.ASCII)
_KEY_MISMATCH = (
    "the handshake failed; give both --key and --flight-key if flight has keys, neither if it "
    "has none, and check that --flight-key is flight's own"
)
_DIAGNOSES = {
    zmq.EVENT_HANDSHAKE_SUCCEEDED: "",
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "flight does not allow this key; add it to link.allowed_keys",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: _KEY_MISMATCH,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: _KEY_MISMATCH,
}


class Transport:
    """Use it from one thread at a time."""

    def __init__(self, address: str, key: str | Path | None, flight_key: str | Path | None) -> None:
        self._endpoint = _endpoint(address)
        self._keys: tuple[bytes, bytes, bytes] | None = None
        if key is not None and flight_key is not None:
            self._keys = (*read_key_pair(Path(key)), read_public_key(Path(flight_key)))
        elif key is not None or flight_key is not None:
            raise LinkSetupError("give both your own key and flight's public key, or neither")
        # By this, flight knows us again after a reconnection.
        self._route = secrets.token_hex(16).encode()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        #: What the last handshake said was wrong, if anything.
        self.diagnosis = ""
        #: Whether something took this connection, or the one just before it.
        self.reached = False
        self._up = self._connected = False
        self._dial()

    def redial(self) -> None:
        """Drop the connection and all that is queued on it. TCP can take minutes to do so."""
        self.reached = self._connected
        self._hang_up(linger_ms=0)
        self._dial()

    def send(self, data: bytes) -> bool:
        # ZMQ_IMMEDIATE would do this, but it also discards what is unread when flight hangs up.
        if not self._up:
            return False
        try:
            self._socket.send(data, zmq.DONTWAIT)
        except zmq.Again:
            return False
        return True

    def receive(self) -> bytes | None:
        try:
            return self._socket.recv(zmq.DONTWAIT)
        except zmq.Again:
            return None

    def wait(self, timeout_s: float, bell: int, *, to_send: bool) -> None:
        """Wait for a message, for room to send if asked, or for the file `bell` to be readable."""
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN | (zmq.POLLOUT if to_send and self._up else 0))
        poller.register(self._monitor, zmq.POLLIN)
        poller.register(bell, zmq.POLLIN)
        if self._monitor in dict(poller.poll(max(1, round(timeout_s * 1000)))):
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            self._up = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            self._connected = self.reached = self._up or event == zmq.EVENT_CONNECTED
            self.diagnosis = _DIAGNOSES.get(zmq.Event(event), self.diagnosis)

    def close(self) -> None:
        self._hang_up(_LINGER_MS)
        self._context.term()

    def _dial(self) -> None:
        self._socket = socket = self._context.socket(zmq.DEALER)
        socket.routing_id = self._route
        self._up = self._connected = False
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = self._keys
        name = f"inproc://monitor-{secrets.token_hex(8)}"
        self._monitor: zmq.Socket[bytes] = socket.get_monitor_socket(
            sum(_DIAGNOSES) | zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED, name
        )
        socket.connect(self._endpoint)

    def _hang_up(self, linger_ms: int) -> None:
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self._socket.close(linger=linger_ms)


def _endpoint(address: str) -> str:
    found = _ADDRESS.fullmatch(address.strip())
    if not (found and 0 < int(found[2]) < 2**16):
        raise LinkSetupError(f"{address[:100]!r} is not an address; give HOST:PORT")
    return f"tcp://{found[1]}:{int(found[2])}"
