"""Commands that only ask."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class Status(Command, frozen=True):
    """Give the latest telemetry."""

    query = True


class Checks(Command, frozen=True):
    """Give each safety check with its measured value."""

    query = True


class Get(Command, frozen=True):
    """Give a setting, a table of settings, or all of them."""

    query = True
    key: Annotated[str, about("Dotted key. Leave it out for all.", max_length=200)] = ""
