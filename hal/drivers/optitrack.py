"""OptiTrack motion capture: NatNet by unicast, decoded by the `natnet` package.

The package's client would take data from any host, and does not keep the rate of Motive's clock,
which a frame's age needs. So the socket is ours, and the decoding is the package's.
"""

import struct
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from natnet import DataDescriptions, DataFrame, NatNetClient, NatNetError, ServerInfo, Version
from natnet.packet_buffer import PacketBuffer

from config.drivers import NatNet
from config.errors import suggest
from hal.drivers.pose_stream import Pose, PoseStream
from hal.drivers.worker import DeviceError
from hal.frames import AttitudeReading

_KEY = "hardware.attitude_sensor.natnet"
_HEADER = struct.Struct("<HH")
_CLOCK_AND_CAST = struct.Struct("<QH?")
_OLDEST_VERSION = Version(3)  # the first with the times of exposure and of sending
_ANSWER_TIMEOUT_S = 3.0
_KEEP_ALIVE_S = 0.5


class _BoundedBuffer(PacketBuffer):  # type: ignore[misc]
    """A spoilt count could otherwise ask the decoder for gigabytes, or for a loop of hours."""

    def read_string(self, max_length: int | None = None, static_length: bool = False) -> Any:
        self._require(1)
        return super().read_string(max_length, static_length)

    def read_float32_array(self, count: int) -> Any:
        self._require(4 * count)
        return super().read_float32_array(count)

    def read_uint64(self) -> Any:
        return self.read("<Q")[0]  # the package reads a C long, which on Windows has 32 bits

    def _require(self, size: int) -> None:
        if self.pointer + size > len(self.data):
            raise ValueError("the packet ends too soon")


class OptiTrack(PoseStream[NatNet]):
    Settings = NatNet

    def open(self) -> None:
        self._server: Any = None
        self._clock_hz = 0
        self._is_multicast = False
        self._ids_by_name: dict[str, int] | None = None
        self._ids_streamed: list[int] = []
        self._body_id: int | None = None
        self._spoke_s = self._heard_s = 0.0
        self.listen(self.settings.host, 0, _KEY)
        self._connect()
        body = self.settings.rigid_body
        self._body_id = body if isinstance(body, int) else self._find(body or "")

    def read(self) -> AttitudeReading | None:
        now_s = time.perf_counter()
        if now_s - self._spoke_s > _KEEP_ALIVE_S:
            # A Motive that was restarted has forgotten its clients.
            is_silent = now_s - self._heard_s > _KEEP_ALIVE_S
            self._request(NatNetClient.NAT_CONNECT if is_silent else NatNetClient.NAT_KEEPALIVE)
        return super().read()

    def decode(self, datagram: bytes) -> Pose | None:
        buffer = _BoundedBuffer(datagram)
        try:
            kind, size = buffer.read(_HEADER)
            if size != len(datagram) - _HEADER.size:
                raise ValueError("the packet is not as long as it says")
            if kind == NatNetClient.NAT_SERVERINFO:
                self._meet(buffer)
            elif self._server and kind == NatNetClient.NAT_MODELDEF:
                bodies = DataDescriptions.read_from_buffer(buffer, self._version).rigid_bodies
                self._ids_by_name = {body.name: body.id_num for body in bodies}
            elif self._server and kind == NatNetClient.NAT_FRAMEOFDATA:
                return self._pose(DataFrame.read_from_buffer(buffer, self._version))
        except (struct.error, NatNetError) as error:
            raise ValueError(error) from None
        return None

    def describe(self) -> str:
        body = f"rigid body {self._body_id}"
        if self._heard_s and self._body_id not in self._ids_streamed:
            body += f" is not among those streamed, {self._ids_streamed}"
        return f"NatNet {self._version.truncate(2)} from {self.host}, {body}, {super().describe()}"

    @property
    def _version(self) -> Any:
        return self._server.nat_net_protocol_version

    def _meet(self, buffer: _BoundedBuffer) -> None:
        server = ServerInfo.read_from_buffer(buffer, None)
        if server.nat_net_protocol_version >= _OLDEST_VERSION:
            self._clock_hz, _data_port, self._is_multicast = buffer.read(_CLOCK_AND_CAST)
        self._server = server

    def _pose(self, frame: Any) -> Pose:
        if self._version < _OLDEST_VERSION or not self._clock_hz:
            raise ValueError("the frame has no times")
        self._heard_s = time.perf_counter()
        self._ids_streamed = [body.id_num for body in frame.rigid_bodies]
        seen = (b.rot for b in frame.rigid_bodies if b.id_num == self._body_id and b.tracking_valid)
        # A recording that is played back has no time of exposure.
        sent, exposed = frame.suffix.stamp_transmit, frame.suffix.stamp_camera_mid_exposure
        age_s = (sent - exposed) / self._clock_hz if exposed else 0.0
        return Pose(frame.prefix.frame_number, next(seen, None), age_s)

    def _connect(self) -> None:
        where = f"{self.host}:{self.settings.port}"
        if not self._ask(NatNetClient.NAT_CONNECT, lambda: self._server is not None):
            raise DeviceError(
                f"Motive does not answer at {where}; turn its streaming on, "
                f"let it through the firewall, and check {_KEY}.host"
            )
        if self._version < _OLDEST_VERSION:
            raise DeviceError(f"{where} speaks NatNet {self._version}; use Motive 2 or later")
        if self._is_multicast:
            raise DeviceError(
                f"Motive at {where} streams by multicast; set its transmission type to unicast"
            )

    def _find(self, name: str) -> int:
        if not self._ask(NatNetClient.NAT_REQUEST_MODELDEF, lambda: self._ids_by_name is not None):
            raise DeviceError(
                f"cannot read Motive's list of assets; give {_KEY}.rigid_body as a streaming id"
            )
        ids = self._ids_by_name or {}
        if name not in ids:
            remedy = suggest(name, ids) if ids else "create one, and enable it"
            raise DeviceError(f"Motive has no rigid body named {name!r}; {remedy}")
        return ids[name]

    def _ask(self, request: int, is_answered: Callable[[], bool]) -> bool:
        deadline_s, self._spoke_s = time.perf_counter() + _ANSWER_TIMEOUT_S, 0.0
        while not is_answered() and (now_s := time.perf_counter()) < deadline_s:
            if now_s - self._spoke_s > _KEEP_ALIVE_S:
                self._request(request)
            for datagram in self.receive():
                with suppress(ValueError):
                    self.decode(datagram)
        return is_answered()

    def _request(self, kind: int) -> None:
        payload = b"Ping\0" if kind == NatNetClient.NAT_CONNECT else b"\0"
        self.send(_HEADER.pack(kind, len(payload)) + payload, self.settings.port)
        self._spoke_s = time.perf_counter()
