"""All that the page shows at one time, be it live or from a log."""

from collections.abc import Sequence
from dataclasses import dataclass

from flight.protocol.declaration import Notice
from flight.protocol.telemetry import Telemetry, Timing
from ground.station.craft import Craft
from ground.station.history import History

EVENTS_SHOWN = 60


@dataclass(frozen=True)
class Snapshot:
    craft: Craft
    telemetry: Telemetry
    timing: Timing
    #: The latest few, oldest first.
    events: Sequence[Notice]
    #: Replaced by another when flight restarts, perhaps with another vehicle.
    history: History
