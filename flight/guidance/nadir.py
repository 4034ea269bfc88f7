"""Earth pointing."""

from config.schema import Section
from flight.algorithms import Guidance
from flight.astro.ephemeris import require_ephemeris
from flight.signals import Reference, State


class Nadir(Guidance[Section]):
    """Holds the yaw axis on the Earth's centre, with the roll axis ahead along the horizon."""

    name = "nadir"

    def setup(self) -> None:
        self._sky = require_ephemeris(self.vehicle.ephemeris, "nadir guidance")

    def reference(self, state: State) -> Reference:
        return Reference(*self._sky.local_vertical(state.time_s))
