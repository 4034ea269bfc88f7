"""The messages on the link. Each is one ZeroMQ frame that holds one msgpack map.

Within a protocol version, keys and types of message are only ever added, and a client ignores
those that it does not know. Give each added key a default, so that older ends are still understood.
"""

from typing import Annotated, Any, Literal

from msgspec import Struct

from flight.protocol.declaration import Notice, about, snake_case
from flight.protocol.telemetry import Answer, Telemetry, Timing

PROTOCOL_VERSION = 1
DEFAULT_ADDRESS = "127.0.0.1:5750"

MAX_MESSAGE_BYTES = 4096
MAX_CLIENTS = 64
MAX_NAME_LENGTH = 60
MAX_BULLETIN_RATE_HZ = 250.0
MAX_LIFETIME_S = 60.0
COMMANDS_PER_TICK = 8
QUERIES_PER_TICK = 2
EVENTS_KEPT = 1000
FORGET_AFTER_S = 60.0

_Count = Annotated[int, about("A count.", ge=0, lt=2**53)]
_Session = Annotated[str, about("From `welcome`.", max_length=64)]
_Clock = Annotated[float, about("Flight's link clock: wall seconds since it began to listen.")]


class Message(Struct, frozen=True, tag_field="type", tag=snake_case):
    """The class's name, in snake case, is the message's `type`."""


class Hello(Message, frozen=True):
    """Opens a session, or changes what it watches. The answer is `welcome`."""

    protocol: Annotated[int, about("The protocol version, which must be flight's.")]
    name: Annotated[str, about("Who this is, for people.", max_length=MAX_NAME_LENGTH)] = "client"
    rate_hz: Annotated[
        float, about("The most bulletins a wall second, events aside. 0 asks for none.", ge=0)
    ] = 0.0
    next_event: Annotated[
        _Count | None, about("Send events from this number on. Nil means new ones only.")
    ] = None


class Heartbeat(Message, frozen=True):
    """Keeps the session, and command if it is held. The answer is `alive`."""

    session: _Session
    echo: Annotated[float, about("Any number, which `alive` gives back.")] = 0.0


class Goodbye(Message, frozen=True):
    """Ends the session. From the operator, it counts as a lost heartbeat: `release` first."""

    session: _Session


class Numbered(Message, frozen=True):
    """A message that acts at most once, however often it is sent."""

    session: _Session
    id: Annotated[_Count, about("Higher than the last one's, or the same for a retry.")]
    expires_s: Annotated[float, about("Refuse it after this time on flight's link clock.")]


class Order(Numbered, frozen=True):
    """Carries a command. The answer is `reply`."""

    command: Annotated[dict[str, Any], about("Its name under `command`, and its arguments.")]
    as_operator: Annotated[bool, about("Refuse it unless the sender holds command.")] = False


class Take(Numbered, frozen=True):
    """Takes command. The answer is `reply`."""

    force: Annotated[bool, about("Take it even from another operator.")] = False


class Release(Numbered, frozen=True):
    """Gives up command. The answer is `reply`."""

    abandon: Annotated[bool, about("Bring the safe action, as a lost heartbeat does.")] = False


class Welcome(Message, frozen=True):
    """The session is open."""

    protocol: Annotated[int, about("The protocol version.")]
    dictionary: Annotated[str, about("Hash of the names of the commands and channels.")]
    software: Annotated[str, about("Flight's version.")]
    flight: Annotated[str, about("Names this flight process. Event numbers start anew in each.")]
    session: Annotated[str, about("Good only for this client and this flight process.")]
    clock_s: _Clock
    heartbeat_timeout_s: Annotated[float, about("How long the operator may be silent.")]
    next_event: Annotated[int, about("Number of the first event that will be sent.")]
    rig: Annotated[str, about("real, emulated, simulated or, with a real device, mixed.")] = ""
    devices: Annotated[
        dict[str, str], about("Whether each device is real, emulated or simulated.")
    ] = {}


class Alive(Message, frozen=True):
    """Flight is there. It also precedes the `reply` to `take` and `release`."""

    clock_s: _Clock
    echo: Annotated[float | None, about("From `heartbeat`, if that is what this answers.")]
    operator: Annotated[str | None, about("Who holds command, if anyone does.")]
    in_command: Annotated[bool, about("Whether that is this client.")]
    clients: Annotated[int, about("Open sessions.")]
    rejected: Annotated[int, about("Messages rejected so far, but for those of ended sessions.")]


class Reply(Message, frozen=True):
    """The final answer to a numbered message."""

    id: Annotated[int, about("The message's.")]
    answer: Annotated[Answer, about("Yes or no.")]
    tick: Annotated[int, about("Telemetry from this tick on shows the effect.")]


class Rejection(Message, frozen=True):
    """A message was not taken in."""

    code: Annotated[
        Literal["malformed", "protocol", "session", "busy"],
        about("After `session`, say `hello` again. After `busy`, send the same message again."),
    ]
    reason: Annotated[str, about("For people.")]
    id: Annotated[int | None, about("The message's, if it had one that could be read.")] = None


class Bulletin(Message, frozen=True):
    """One tick's telemetry, and the events since this client's last bulletin."""

    telemetry: Annotated[Telemetry, about("What the core believes and commands.")]
    timing: Annotated[Timing, about("The health of the loop.")]
    events: Annotated[tuple[Notice, ...], about("Oldest first.")]
    clock_s: _Clock = 0.0
    sequence: Annotated[int, about("Counts the session's bulletins from 1. A jump is a gap.")] = 0
    first_event: Annotated[
        int, about("Equals the last `next_event`, unless events were lost on the way.")
    ] = 0
    next_event: Annotated[
        int, about("`first_event`, plus the events here, plus any too old to have been kept.")
    ] = 0


class Closed(Message, frozen=True):
    """The flight process is ending."""


ToFlight = Hello | Heartbeat | Order | Take | Release | Goodbye
FromFlight = Welcome | Alive | Reply | Rejection | Bulletin | Closed
