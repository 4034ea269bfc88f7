"""Poses as JSON over UDP, from a script that speaks to Vicon, Qualisys, ROS or anything else."""

from typing import Literal

import msgspec

from config.drivers import UdpPose
from hal.drivers.pose_stream import Pose, PoseStream
from hal.frames import Quat


class PoseMessage(msgspec.Struct, frozen=True):
    """One datagram. Other keys, such as a position, are ignored."""

    version: Literal[1]
    frame: int
    quaternion_xyzw: Quat | None
    age_s: float = 0.0


_DECODER = msgspec.json.Decoder(PoseMessage)


class UdpPoseReceiver(PoseStream[UdpPose]):
    Settings = UdpPose
    _problem = ""

    def open(self) -> None:
        self.listen(self.settings.host, self.settings.port, "hardware.attitude_sensor.udp")

    def decode(self, datagram: bytes) -> Pose:
        try:
            message = _DECODER.decode(datagram)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            self._problem = f" (the last: {error!s:.80})"
            raise ValueError(error) from None
        return Pose(message.frame, message.quaternion_xyzw, message.age_s)

    def describe(self) -> str:
        local, port = self.address
        return f"from {self.host} to {local}:{port}, {super().describe()}{self._problem}"
