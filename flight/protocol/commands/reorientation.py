"""A slew in the angles that Schultz (1995) uses."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class Slew313(Command, frozen=True):
    """Slew to an attitude given as 3-1-3 angles: turns about yaw, then roll, then yaw again."""

    phi_deg: Annotated[float, about("First turn, about the yaw axis.", ge=-360, le=360)]
    theta_deg: Annotated[float, about("Second turn, about the new roll axis.", ge=-360, le=360)]
    psi_deg: Annotated[float, about("Last turn, about the new yaw axis.", ge=-360, le=360)]
