"""Commands that manage the wheels' momentum."""

from typing import Annotated, Literal

from flight.protocol.declaration import Command, about


class Dump(Command, frozen=True):
    """Dump the wheels' net momentum through the thrusters, while the law holds attitude."""

    action: Annotated[
        Literal["start", "stop"], about("`stop` also ends automatic dumping, until the next start.")
    ] = "start"
