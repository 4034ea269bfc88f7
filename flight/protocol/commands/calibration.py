"""Commands that calibrate the sensors."""

from typing import Annotated, Literal

from flight.protocol.declaration import Command, about


class Calibrate(Command, frozen=True):
    """Measure the gyro's bias. Restrain the rig first. For the kalman and strapdown estimators."""

    duration_s: Annotated[float, about("How long the rig is kept still.", ge=1, le=3600)] = 30.0
    if_turning: Annotated[
        Literal["refuse", "force"], about("`force` if the rig is still, yet seems to turn.")
    ] = "refuse"
