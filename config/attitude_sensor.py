"""The nominal data of a sensor that gives the whole attitude: motion capture, or a star camera."""

from typing import Annotated

from config.schema import Section, about


class AttitudeSensor(Section, frozen=True):
    noise_deg: Annotated[float, about("Noise about each axis, one sigma.", gt=0, le=10)] = 0.01
    rate_hz: Annotated[
        float, about("Readings a second. At most one is taken each tick.", ge=0.001)
    ] = 20.0
    latency_s: Annotated[
        float, about("How much older than it claims each reading is known to be.", ge=-1, le=10)
    ] = 0.0
    latency_sigma_s: Annotated[
        float, about("Error to expect in that, one sigma. `kalman` estimates it.", ge=0, le=1)
    ] = 0.05
    mounting_sigma_deg: Annotated[
        float,
        about("Error to expect in its mounting, one sigma. It widens the sigmas.", ge=0, le=10),
    ] = 0.1
