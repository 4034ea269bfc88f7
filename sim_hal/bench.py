"""Hardware in the loop: a simulated body, with some of its devices real."""

import math
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from config.faults import WireFault
from config.settings import Settings
from hal.devices import SupplyValve, ThrusterValves, WheelDrives
from hal.frames import VALVES_SHUT, Valves, WheelReading
from hal.hardware import Hardware
from sim_hal.thrusters import SimThrusters
from sim_hal.wheels import SimWheels
from sim_hal.world import World


def join_to_world(hardware: Hardware, settings: Settings) -> World:
    """Fill the gaps in `hardware` from a new world, whose body all the actuators then drive."""
    faults = settings.sim.faults
    elsewhere = dict.fromkeys(["overruns", *faults.injected(WireFault)])  # the emulators' to show
    world = World(replace(settings, sim=replace(settings.sim, faults=replace(faults, **elsewhere))))
    if hardware.wheels:
        world.wheels = BenchWheels(hardware.wheels, world.settings, world)
    hardware.wheels = world.wheels
    if hardware.valves and world.thrusters:
        hardware.valves = BenchValves(hardware.valves, world.thrusters)
    hardware.valves = hardware.valves or world.thrusters
    hardware.gyro = hardware.gyro or world.gyro
    hardware.attitude_sensor = hardware.attitude_sensor or world.attitude_sensor
    return world


def mismatches(sources: Mapping[str, str]) -> Iterator[str]:
    """What someone who mixes real and simulated devices must be told."""
    real, simulated = (
        [name.replace("_", " ") for name, each in sources.items() if each == source]
        for source in ("real", "simulated")
    )
    sensors, actuators = ("gyro", "attitude sensor"), ("wheels", "valves")
    if simulated and (blind := [name for name in sensors if name in real]):
        yield (
            f"the real {' and '.join(blind)} cannot feel the simulated body, "
            "so flight will find that it does not move as it should"
        )
    if set(sensors) & set(simulated) and (moving := [name for name in actuators if name in real]):
        yield (
            f"the real {' and '.join(moving)} answer to a simulated sensor; "
            "clamp them down, and do not float the rig"
        )


class BenchWheels(SimWheels):
    """Real wheels in place of some or all. Their measured speeds are what turns the body."""

    def __init__(self, real: WheelDrives, settings: Settings, world: World) -> None:
        assert settings.wheels
        super().__init__(settings.wheels, settings, world.plant)
        self._real = real
        self._indices = settings.hardware.motors.connected_wheels(len(settings.wheels.axes))
        # A wheel that is already spinning has not pushed this body.
        plant = world.plant
        plant.wheel_speeds_rad_s = self._with_measured(plant.wheel_speeds_rad_s)
        plant.impose_rate(plant.rate_rad_s)

    def read(self) -> tuple[WheelReading, ...]:
        readings = list(super().read())
        for index, reading in zip(self._indices, self._real.read(), strict=True):
            readings[index] = reading
        return tuple(readings)

    def command(self, speeds_rad_s: Sequence[float | None]) -> None:
        super().command(speeds_rad_s)
        self._real.command([speeds_rad_s[index] or 0.0 for index in self._indices])

    def clear_faults(self) -> None:
        super().clear_faults()
        self._real.clear_faults()

    def speeds_after(self, duration_s: float) -> tuple[float, ...]:
        return self._with_measured(super().speeds_after(duration_s))

    def _with_measured(self, speeds_rad_s: Sequence[float]) -> tuple[float, ...]:
        speeds, before = list(speeds_rad_s), self._plant.wheel_speeds_rad_s
        for index, reading in zip(self._indices, self._real.read(), strict=True):
            is_known = math.isfinite(reading.speed_rad_s)
            speeds[index] = reading.speed_rad_s if is_known else before[index]
        return tuple(speeds)


class BenchValves:
    """Real valves, whose thrust is simulated for as long as their driver reports no fault."""

    def __init__(self, real: ThrusterValves, simulated: SimThrusters) -> None:
        self._real, self._simulated = real, simulated

    def command(self, valves: Valves) -> None:
        self._real.command(valves)
        self._simulated.command(VALVES_SHUT if self._real.fault() else valves)

    def set_supply(self, is_open: bool) -> None:
        for valves in (self._real, self._simulated):
            if isinstance(valves, SupplyValve):
                valves.set_supply(is_open)

    def fault(self) -> str | None:
        return self._real.fault()

    def clear_faults(self) -> None:
        self._real.clear_faults()
