"""What every simulated optical sensor has: a true mounting, and flaws in what it reports."""

import math

from config.optics import RAD_PER_ARCSEC, OpticalErrors, OpticalSensor
from config.settings import Settings
from flight.maths.directions import across, from_turns
from flight.maths.rotations import Quat, from_rotation_vector, multiply, rotate, turn
from flight.maths.vectors import Vec3, combine, scale
from hal.frames import Sighting
from sim_hal.noise import noise_source
from sim_hal.plant import Plant


class Head:
    def __init__(self, name: str, sensor: OpticalSensor, settings: Settings, plant: Plant) -> None:
        self.plant = plant
        self._name = name
        self._errors = errors = settings.sim.optics.get(name, OpticalErrors())
        nominal = from_turns(sensor.mounting_axes, sensor.mounting_deg)
        #: Turns the sensor's vectors into the body's.
        self.mounting = turn(nominal, scale(errors.misalignment_arcsec, RAD_PER_ARCSEC))
        self._noise_rad = sensor.noise_arcsec * errors.noise_scale * RAD_PER_ARCSEC
        self._random = noise_source(settings, f"optics/{name}")

    @property
    def attitude(self) -> Quat:
        """Turns the sensor's vectors into the reference frame."""
        return multiply(self.plant.attitude, self.mounting)

    def report(
        self, direction: Vec3, star: int | None = None, age_s: float = 0.0
    ) -> list[Sighting]:
        """The sighting of a true direction in the sensor's frame, unless it drops out."""
        errors, random, time_s = self._errors, self._random, self.plant.time_s - age_s
        if any(start_s <= time_s < end_s for start_s, end_s in errors.dropouts_s):
            return []
        if random.random() < errors.dropout_pct / 100.0:
            return []
        error_rad = random.gauss(0.0, self._noise_rad), random.gauss(0.0, self._noise_rad)
        if random.random() < errors.outlier_pct / 100.0:
            size_rad, bearing = math.radians(errors.outlier_deg), random.uniform(0.0, math.tau)
            error_rad = size_rad * math.cos(bearing), size_rad * math.sin(bearing)
        error = from_rotation_vector(combine(across(direction), error_rad))
        return [Sighting(self._name, rotate(error, direction), star, age_s)]
