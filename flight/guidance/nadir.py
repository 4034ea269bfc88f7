"""Earth pointing."""

from config.orbit import require_orbit
from config.schema import Section
from flight.algorithms import Guidance
from flight.astro.ephemeris import Ephemeris
from flight.astro.kepler import local_vertical
from flight.signals import Reference, State


class Nadir(Guidance[Section]):
    """Holds the yaw axis on the Earth's centre, with the roll axis ahead along the horizon."""

    name = "nadir"

    def setup(self) -> None:
        orbit = require_orbit(self.vehicle.settings.orbit, "nadir guidance")
        self._satellite = Ephemeris(orbit).satellite

    def reference(self, state: State) -> Reference:
        return Reference(*local_vertical(self._satellite.motion(state.time_s)))
