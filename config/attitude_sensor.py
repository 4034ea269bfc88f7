"""The nominal data of a sensor that gives the whole attitude: motion capture, or a star camera."""

from typing import Annotated

from config.schema import Section, about


class AttitudeSensor(Section, frozen=True):
    noise_deg: Annotated[float, about("Noise about each axis, one sigma.", gt=0, le=10)] = 0.01
    rate_hz: Annotated[
        float, about("Readings a second. At most one is taken each tick.", ge=0.001)
    ] = 20.0
