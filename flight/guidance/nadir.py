"""Earth pointing."""

from config.orbit import require_orbit
from config.schema import Section
from flight.algorithms import Guidance
from flight.astro.ephemeris import Ephemeris
from flight.signals import Reference, State


class Nadir(Guidance[Section]):
    """Holds the yaw axis on the Earth's centre, with the roll axis ahead along the horizon."""

    name = "nadir"

    def setup(self) -> None:
        orbit = require_orbit(self.vehicle.settings.orbit, "nadir guidance")
        self._sky = Ephemeris(orbit)

    def reference(self, state: State) -> Reference:
        return Reference(*self._sky.local_vertical(state.time_s))
