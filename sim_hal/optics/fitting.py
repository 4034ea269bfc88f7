"""Builds the optical sensors that a vehicle carries."""

from config.settings import Settings
from flight.astro.ephemeris import Ephemeris
from hal.devices import DirectionSensor
from sim_hal.optics.head import Head
from sim_hal.optics.slit import SimSlitSensor
from sim_hal.optics.staring import SimHorizonSensor, SimStarTracker, SimSunSensor
from sim_hal.plant import Plant


def direction_sensors(settings: Settings, plant: Plant) -> tuple[DirectionSensor, ...]:
    if (optics := settings.optics) is None:
        return ()
    heads = {name: Head(name, each, settings, plant) for name, each in optics.sensors.items()}
    orbit = Ephemeris(settings.orbit, settings.sim.orbit) if settings.orbit else None
    fitted: list[DirectionSensor] = [
        SimStarTracker(heads[name], each, optics.sky, orbit)
        for name, each in optics.star_trackers.items()
    ]
    if orbit:  # the settings allow the other kinds only in orbit
        fitted += (SimSunSensor(heads[n], each, orbit) for n, each in optics.sun_sensors.items())
        fitted += (
            SimHorizonSensor(heads[n], each, orbit) for n, each in optics.horizon_sensors.items()
        )
        fitted += (SimSlitSensor(heads[n], each, orbit) for n, each in optics.slit_sensors.items())
    return tuple(fitted)
