"""Commands that change the mode."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class Arm(Command, frozen=True):
    """Run the pre-arm checks and, if all pass, leave safe mode. Nothing moves yet."""


class Abort(Command, frozen=True):
    """Go to safe mode now: shut the valves and hold the wheels at their speeds."""

    reason: Annotated[str, about("Why, for the log.", max_length=200)] = "abort"


class Idle(Command, frozen=True):
    """Stop controlling and stay armed. The body coasts."""


class SpinDown(Command, frozen=True):
    """Bring the wheels gently to rest. The body takes up their momentum, so restrain it."""


class ClearFaults(Command, frozen=True):
    """In safe mode, clear the faults that devices have latched, so that they may run again."""


class Shutdown(Command, frozen=True):
    """Shut the valves, ramp the wheels down, close the log and end the flight process."""
