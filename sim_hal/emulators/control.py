"""What the emulators' process takes besides the devices' own protocols."""

from typing import Literal

from msgspec import Struct

from config.faults import Faults
from hal.frames import Truth

#: One gRPC method, beside the DAQ's. It takes a `Request` and gives a `Snapshot`, in MessagePack.
SERVICE, METHOD = "simsat.Emulators", "Control"
LOOPBACK = "127.0.0.1"


class Addresses(Struct, frozen=True):
    """The process's one line of output, in JSON."""

    server: str
    serial_ports: tuple[str, ...]
    gyro_port: str | None = None
    tracker_port: int = 0


class Request(Struct, frozen=True):
    #: The world stands at time zero until `start`. The turns are those of an operator's hand.
    do: Literal[
        "look", "start", "turn_wheel", "turn_body", "restrain", "let_go", "inject", "follow"
    ] = "look"
    #: Which wheel or axis, counting from 0.
    index: int = 0
    angle_rad: float = 0.0
    faults: Faults | None = None
    #: For `follow`: a body that is simulated elsewhere, which the sensors are to measure instead.
    body: Truth | None = None
    #: When that was its state, by `time.monotonic`.
    body_at_s: float = 0.0


class Snapshot(Struct, frozen=True):
    time_s: float
    truth: Truth
    #: The lines of the valves that are told to open.
    open_valves: tuple[str, ...]
    #: When that last changed, by `time.monotonic`, which processes share.
    valves_changed_s: float
    #: The shortest time so far from a valve's shutting to the opening of one that opposes it.
    least_reversal_gap_s: float | None
    watchdog_expired: bool
    servos_on: tuple[bool, ...]
    hand_on_body: bool
