"""The simulated gimballed platform."""

from config.inertial_platform import InertialPlatform
from config.optics import RAD_PER_ARCSEC
from config.settings import Settings
from flight.astro.ephemeris import Ephemeris
from flight.maths.rotations import IDENTITY, conjugate, multiply, to_euler, turn
from flight.maths.vectors import Vec3, add, radians, scale, vec3
from sim_hal.noise import noise_source
from sim_hal.plant import Plant


class SimInertialPlatform:
    """It turns at the rate that it is torqued at, plus its drift. The gimbals never lock."""

    def __init__(self, platform: InertialPlatform, settings: Settings, plant: Plant) -> None:
        errors, start = settings.sim.inertial_platform, IDENTITY
        self._rate_rad_s = scale(radians(errors.drift_deg_h), 1.0 / 3600.0)
        if settings.orbit and platform.frame == "local_level":
            believed = Ephemeris(settings.orbit)  # it is levelled by the orbit that flight knows
            start, orbit_rate = (
                believed.local_vertical(0.0).attitude,
                believed.satellite.mean_motion_rad_s,
            )
            self._rate_rad_s = add(self._rate_rad_s, (0.0, -orbit_rate, 0.0))
        self._start = turn(start, radians(errors.misalignment_deg))
        self._noise_rad = platform.noise_arcsec * RAD_PER_ARCSEC
        self._random = noise_source(settings, "inertial_platform")
        self._plant = plant

    def read(self) -> Vec3:
        platform = turn(self._start, scale(self._rate_rad_s, self._plant.time_s))
        noise_rad = vec3(self._random.gauss(0.0, self._noise_rad) for _ in range(3))
        return to_euler(turn(multiply(conjugate(platform), self._plant.attitude), noise_rad))
