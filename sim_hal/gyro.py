"""The simulated rate gyro."""

import math

from config.settings import Settings
from config.vehicle import Gyro
from flight.maths.vectors import Vec3, add, clamp, radians
from hal.frames import GyroReading
from sim_hal.chance import begun, noise_source
from sim_hal.plant import Plant


class SimGyro:
    """Gives the mean rate since its last reading, as the real driver does."""

    def __init__(self, gyro: Gyro, settings: Settings, plant: Plant) -> None:
        self._plant = plant
        self._faults = faults = settings.sim.faults
        failures = filter(None, (faults.gyro_dead, faults.gyro_nan, faults.gyro_frozen))
        self._failure = min(failures, key=lambda fault: fault.at_s, default=None)
        self._range_rad_s = math.radians(gyro.range_deg_s)
        self._noise_rad_s = math.radians(settings.sim.gyro.noise_deg_s)
        self._random = noise_source(settings, "gyro")
        self.bias_rad_s = radians(settings.sim.gyro.bias_deg_s)
        self._read_at_s, self._swept_rad = plant.time_s, plant.swept_rad
        self._rate_rad_s = plant.rate_rad_s

    def read(self) -> GyroReading:
        if self._failure and begun(self._failure, self._plant.time_s):
            return self._failed_reading()
        x, y, z = add(self._mean_rate(), self.bias_rad_s)
        if sigma := self._noise_rad_s:
            gauss = self._random.gauss
            x, y, z = gauss(x, sigma), gauss(y, sigma), gauss(z, sigma)
        limit = self._range_rad_s
        self._rate_rad_s = clamp(x, limit), clamp(y, limit), clamp(z, limit)
        return GyroReading(self._rate_rad_s)

    def clear_faults(self) -> None:
        """This gyro latches nothing."""

    def _mean_rate(self) -> Vec3:
        plant = self._plant
        elapsed_s, (x0, y0, z0) = plant.time_s - self._read_at_s, self._swept_rad
        self._read_at_s = plant.time_s
        x, y, z = self._swept_rad = plant.swept_rad
        if elapsed_s <= 0.0:
            return plant.rate_rad_s
        return (x - x0) / elapsed_s, (y - y0) / elapsed_s, (z - z0) / elapsed_s

    def _failed_reading(self) -> GyroReading:
        if self._failure is self._faults.gyro_dead:
            return GyroReading(self._rate_rad_s, age_s=self._plant.time_s - self._read_at_s)
        if self._failure is self._faults.gyro_nan:
            return GyroReading((math.nan, math.nan, math.nan))
        return GyroReading(self._rate_rad_s)
