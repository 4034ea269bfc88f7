"""The simulated attitude sensor."""

import math

from config.attitude_sensor import AttitudeSensor
from config.settings import Settings
from flight.maths.rotations import turn
from hal.frames import AttitudeReading
from sim_hal.noise import noise_source
from sim_hal.plant import Plant


class SimAttitudeSensor:
    """The true attitude, turned by white noise about each body axis. It has no latency."""

    def __init__(self, sensor: AttitudeSensor, settings: Settings, plant: Plant) -> None:
        self._plant = plant
        self._errors = settings.sim.attitude_sensor
        self._noise_deg = sensor.noise_deg * self._errors.noise_scale
        self._rate_hz = sensor.rate_hz
        self._random = noise_source(settings, "attitude_sensor")
        self._last_exposure = -1

    def read(self) -> AttitudeReading | None:
        exposure = math.floor(self._plant.time_s * self._rate_hz + 1e-6)
        if exposure == self._last_exposure:
            return None
        self._last_exposure = exposure
        errors, random = self._errors, self._random
        if 100.0 * random.random() < errors.dropout_pct:
            return None
        wild = 100.0 * random.random() < errors.outlier_pct
        sigma = math.radians(errors.outlier_deg if wild else self._noise_deg)
        error = random.gauss(0.0, sigma), random.gauss(0.0, sigma), random.gauss(0.0, sigma)
        return AttitudeReading(turn(self._plant.attitude, error))
