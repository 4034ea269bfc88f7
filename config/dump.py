"""How the wheels' momentum is dumped through the thrusters."""

from typing import Annotated

from config.schema import Section, about


class Dumping(Section, frozen=True):
    above_rpm: Annotated[
        Annotated[float, about("", gt=0)] | None,
        about(
            "Dump unasked when a wheel passes this speed, counting only the speed that adds to "
            "the wheels' net momentum. Unset: only on the `dump` command."
        ),
    ] = None
    time_constant_s: Annotated[
        float, about("The thrust asked for is the momentum over this time.", gt=0)
    ] = 5.0
    torque_share: Annotated[
        float, about("Most of the wheels' torque that may go to cancel thrust.", gt=0, le=0.9)
    ] = 0.5
    pause_error_deg: Annotated[
        float, about("Dumping waits while the pointing error is above this.", gt=0)
    ] = 1.0
