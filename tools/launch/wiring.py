"""Settles a run's `[hardware]`: complete and stated for the real rig, or filled in by example."""

import itertools
from dataclasses import fields

from msgspec.structs import replace

from config.errors import InputError
from config.faults import Fault, Faults
from config.hardware import GyroChannel, ValveLines, Wiring
from config.settings import Settings
from config.vehicle import AXES
from hal.hardware import Hardware
from sim_hal.world import World

_DRIVEN = ("gyro", "wheels", "valves", "resources")
_EXAMPLE_DEVICE = "Dev1"
_EXAMPLE_LEGACY_COUNTS = 4000
_LINES_A_PORT = 32


def require_drivers(settings: Settings) -> None:
    """Refuse a vehicle that carries a device which only the simulation has."""
    faultless = replace(settings, sim=replace(settings.sim, faults=Faults()))
    devices = World(faultless).hardware()
    for name in (each.name for each in fields(Hardware)):
        if name not in _DRIVEN and getattr(devices, name):
            raise InputError(
                f"there is no driver for this vehicle's {name.replace('_', ' ')}; "
                "use --hal sim, or a vehicle with only wheels, thrusters and a gyro"
            )


def real_wiring(settings: Settings) -> Wiring:
    settings.sim.faults.refuse(Fault, "the real rig takes no injected faults; remove it")
    require_drivers(settings)
    devices = settings.wheels, settings.thrusters, settings.gyro
    if missing := list(settings.hardware.missing_keys(*devices)):
        raise InputError(
            f"--hal real assumes no port, device or polarity; give {', '.join(missing)} "
            "(`simsat init` writes a rig file to fill in)"
        )
    settings.hardware.require_fit(*devices, settings.loop.rate_hz)
    return settings.hardware


def example_wiring(settings: Settings) -> Wiring:
    """The scenario's own wiring, with an example wherever it is silent. Ports are left unset."""
    require_drivers(settings)
    motors, relays, inputs = (
        settings.hardware.motors,
        settings.hardware.relays,
        settings.hardware.gyro,
    )
    if settings.wheels and settings.sim.emulators.firmware == "legacy":
        motors = replace(motors, counts_per_rev=motors.counts_per_rev or _EXAMPLE_LEGACY_COUNTS)

    if settings.thrusters:
        names = ("port{}/line{}".format(*divmod(n, _LINES_A_PORT)) for n in itertools.count())
        free = (name for name in names if name not in settings.hardware.relays.lines)
        banks = {
            axis: ValveLines(*(tuple(itertools.islice(free, bank.valves)) for _way in range(2)))
            for axis, bank in zip(AXES, settings.thrusters.by_axis, strict=True)
            if bank and not getattr(relays, axis)
        }
        device, active = relays.device or _EXAMPLE_DEVICE, relays.active or "high"
        relays = replace(relays, device=device, active=active, **banks)

    if settings.gyro:
        taken = [each.channel for each in inputs.channels]
        free = (f"ai{n}" for n in itertools.count() if f"ai{n}" not in taken)
        scale = float(f"{0.5 * inputs.range_v / settings.gyro.range_deg_s:.2g}")
        axes = {a: GyroChannel(next(free), scale, 1) for a in AXES if not getattr(inputs, a)}
        inputs = replace(inputs, device=inputs.device or _EXAMPLE_DEVICE, **axes)

    wiring = Wiring(motors, relays, inputs)
    wiring.require_fit(settings.wheels, settings.thrusters, settings.gyro, settings.loop.rate_hz)
    return wiring
