"""Commands that only ask."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class Status(Command, frozen=True):
    """Give the latest telemetry."""


class Checks(Command, frozen=True):
    """Give each safety check with its measured value."""


class Get(Command, frozen=True):
    """Give a setting, a table of settings, or all of them."""

    key: Annotated[str, about("Dotted key. Leave it out for all.", max_length=200)] = ""
