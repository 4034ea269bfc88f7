"""Settings of the link to the ground."""

from typing import Annotated

from config.schema import Section, about


class Link(Section, frozen=True):
    port: Annotated[int, about("Port for commands. 0 takes any free one.", ge=0, le=65534)] = 5750
