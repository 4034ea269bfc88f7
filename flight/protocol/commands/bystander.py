"""Commands that ask nothing of flight but to be logged: a note, and what a rehearsal stages.

The core only announces each with an event. It is the simulated world that acts on a rehearsal.
"""

from typing import Annotated

from flight.protocol.declaration import Command, Event, about


class NoteTaken(Event, frozen=True):
    """Someone put a note in the log."""

    event_name = "note"
    text = "note: {note}"
    note: str


class RigRestrained(Event, frozen=True):
    """A simulated hand took hold of the body."""

    event_name = "rig_restrained"
    text = "a simulated hand restrains the rig"


class RigLetGo(Event, frozen=True):
    """The simulated hand let go of the body."""

    event_name = "rig_let_go"
    text = "the simulated hand lets go"


class FaultInjected(Event, frozen=True):
    """A simulated or emulated device was made to fail."""

    event_name = "fault_injected"
    text = "fault injected: {fault}"
    fault: str


class Note(Command, frozen=True):
    """Put your own words in the log. Any client may, at any time."""

    bystander = True
    text: Annotated[str, about("The rest of the line.", min_length=1, max_length=500)]


class Restrain(Command, frozen=True):
    """Stop a simulated rig as a person would, and hold it still until `let_go`."""

    bystander = True


class LetGo(Command, frozen=True):
    """Let go of a simulated rig that is restrained."""

    bystander = True


class Inject(Command, frozen=True):
    """Make a simulated or emulated device fail from now on, for training. A real one refuses."""

    bystander = True
    fault: Annotated[str, about("A key of `sim.faults`, such as valve_stuck.", max_length=100)]
    details: Annotated[
        str, about("Its other keys, such as wheel=3, or axis=yaw valves=-1.", max_length=200)
    ] = ""


ALL = (Note, Restrain, LetGo, Inject)


def event(command: Command) -> Event:
    match command:
        case Note():
            return NoteTaken(command.text)
        case Inject():
            return FaultInjected(f"{command.fault} {command.details}".strip())
    return RigRestrained() if isinstance(command, Restrain) else RigLetGo()
