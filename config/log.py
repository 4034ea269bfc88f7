"""Settings of the log."""

from typing import Annotated

from config.schema import Section, about


class Logging(Section, frozen=True):
    split_mb: Annotated[
        Annotated[float, about("", ge=0.1)] | None,
        about("Go on in a new file once this many megabytes are written. Unset: one file."),
    ] = None
