"""Commands that change the mode."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class Arm(Command, frozen=True):
    """Run the pre-arm checks and, if all pass, leave safe mode. Nothing moves yet."""


class Abort(Command, frozen=True):
    """Go to safe mode now: shut the valves and hold the wheels at their speeds. The body coasts."""

    reason: Annotated[str, about("Why, for the log.", max_length=200)] = "abort"


class Stop(Command, frozen=True):
    """Go to safe mode now: shut the valves, and bring the body to rest with the wheels."""

    reason: Annotated[str, about("Why, for the log.", max_length=200)] = "stop"


class Idle(Command, frozen=True):
    """Stop controlling and stay armed. The body coasts."""


class SpinDown(Command, frozen=True):
    """Bring the wheels gently to rest. The body takes up their momentum, so restrain it."""


class ClearFaults(Command, frozen=True):
    """In safe mode, clear the latched faults, and let faulted devices run again."""


class DisableWheel(Command, frozen=True):
    """In safe mode, take a failed wheel out of use, so that the others can fly without it."""

    number: Annotated[int, about("Which wheel, counting from 1.", ge=1, le=32)]


class EnableWheel(Command, frozen=True):
    """In safe mode, put a disabled wheel back into use."""

    number: Annotated[int, about("Which wheel, counting from 1.", ge=1, le=32)]


class Shutdown(Command, frozen=True):
    """Shut the valves, leave the body at rest, close the log and end the flight process."""


#: Any client may send these at any time, and they overtake whatever else waits.
URGENT = (Abort, Stop)
