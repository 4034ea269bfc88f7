"""The command that runs a scenario's timed commands in flight."""

from flight.protocol.declaration import Command


class Play(Command, frozen=True):
    """Run the scenario's timed commands, from the first after `arm`. Needs the armed mode.

    Safe mode, a refusal, or any other command but a query ends them.
    """
