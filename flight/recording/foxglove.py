"""The attitude and the events once more, in the forms that Foxglove's 3D and log panels know."""

from msgspec import Struct

from flight.maths.rotations import Quat
from flight.protocol.declaration import Notice

_LEVELS = {"info": 2, "warning": 3, "fault": 4}


class Time(Struct, gc=False):
    sec: int
    nsec: int


class Vector3(Struct, frozen=True, gc=False):
    x: float
    y: float
    z: float


class Quaternion(Struct, gc=False):
    x: float
    y: float
    z: float
    w: float


class Pose(Struct, gc=False):
    position: Vector3
    orientation: Quaternion


class PoseInFrame(Struct, gc=False):
    timestamp: Time
    frame_id: str
    pose: Pose


class FrameTransform(Struct, gc=False):
    """The 3D panel draws each frame's axes without being asked."""

    timestamp: Time
    parent_frame_id: str
    child_frame_id: str
    translation: Vector3
    rotation: Quaternion


class Log(Struct, gc=False):
    timestamp: Time
    level: int
    message: str
    name: str
    file: str = ""
    line: int = 0


TOPICS: dict[str, type[Struct]] = {"/pose": PoseInFrame, "/tf": FrameTransform, "/log": Log}

_PIVOT = Vector3(0.0, 0.0, 0.0)


def pose_messages(time_ns: int, attitude: Quat) -> tuple[PoseInFrame, FrameTransform]:
    time, rotation = Time(*divmod(time_ns, 10**9)), Quaternion(*attitude)
    return (
        PoseInFrame(time, "reference", Pose(_PIVOT, rotation)),
        FrameTransform(time, "reference", "body", _PIVOT, rotation),
    )


def log_message(time_ns: int, event: Notice) -> Log:
    return Log(Time(*divmod(time_ns, 10**9)), _LEVELS[event.severity], event.text, event.name)
