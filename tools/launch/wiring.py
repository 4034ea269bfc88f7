"""Settles a run's `[hardware]`: complete and stated for the real rig, or filled in by example."""

import itertools
from collections.abc import Iterator

from msgspec.structs import replace

from config.devices import TABLES, fitted, sources
from config.drivers import SIMULATED, AttitudeInput
from config.errors import InputError
from config.faults import Fault
from config.hardware import GyroChannel, GyroInputs, Relays, ValveLines, Wiring
from config.settings import Settings
from config.vehicle import AXES, Gyro, Thrusters, Wheels
from sim_hal.emulators.control import LOOPBACK, Addresses

_EXAMPLE_DEVICE = "Dev1"
_EXAMPLE_LEGACY_COUNTS = 4000
_EXAMPLE_RIGID_BODY = "simsat"
_LINES_A_PORT = 32


def real_wiring(settings: Settings) -> Wiring:
    settings.sim.faults.refuse(Fault, "the real rig takes no injected faults; remove it")
    _require_drivers(settings)
    devices = _with_the_first_drivers(settings)
    if missing := [*settings.hardware.missing_keys(*devices), *_missing_driver_keys(settings)]:
        raise InputError(
            f"--hal real assumes no port, device or polarity; give {', '.join(missing)} "
            "(`simsat init` writes a rig file to fill in)"
        )
    settings.hardware.require_fit(*devices, settings.loop.rate_hz)
    return settings.hardware


def emulated_wiring(settings: Settings) -> Wiring:
    """The example wiring, if the emulators can show every fault that the settings inject."""
    settings.sim.faults.require_wires(sources(settings, "emulated"), settings.hardware.gyro.driver)
    return example_wiring(settings)


def example_wiring(settings: Settings) -> Wiring:
    """The scenario's own wiring, with an example wherever it is silent. Ports are left unset."""
    _require_drivers(settings)
    wiring = settings.hardware
    wheels, thrusters, gyro = _with_the_first_drivers(settings)
    if wheels and settings.sim.emulators.firmware == "legacy":
        counts = wiring.motors.counts_per_rev or _EXAMPLE_LEGACY_COUNTS
        wiring = replace(wiring, motors=replace(wiring.motors, counts_per_rev=counts))
    if thrusters:
        wiring = replace(wiring, relays=_example_relays(wiring.relays, thrusters))
    if gyro:
        wiring = replace(wiring, gyro=_example_inputs(wiring.gyro, gyro))
    if settings.attitude_sensor:
        wiring = replace(wiring, attitude_sensor=_example_tracker(wiring.attitude_sensor))
    wiring.require_fit(wheels, thrusters, gyro, settings.loop.rate_hz)
    return wiring


def to_emulators(wiring: Wiring, addresses: Addresses) -> Wiring:
    """With the emulators' ports, on this computer, in place of every port and host."""
    sensor, port = wiring.attitude_sensor, addresses.tracker_port
    return Wiring(
        replace(wiring.motors, ports=addresses.serial_ports),
        wiring.relays,
        replace(wiring.gyro, vn100=replace(wiring.gyro.vn100, port=addresses.gyro_port)),
        replace(
            sensor,
            natnet=replace(sensor.natnet, host=LOOPBACK, port=port),
            udp=replace(sensor.udp, host=LOOPBACK, port=port),
        ),
    )


def _require_drivers(settings: Settings) -> None:
    """Refuse a device that only the simulation has, and lists that do not fit the wheels."""
    for name, carried in (("gimbals", settings.gimbals), ("optical sensors", settings.optics)):
        if carried:
            raise InputError(
                f"there is no driver for this vehicle's {name}; use --hal sim, or a vehicle with "
                "only wheels, thrusters, a gyro and an attitude sensor"
            )
    if settings.wheels and settings.hardware.motors.driver != SIMULATED:
        settings.hardware.motors.require_fit(len(settings.wheels.axes))


def _with_the_first_drivers(
    settings: Settings,
) -> tuple[Wheels | None, Thrusters | None, Gyro | None]:
    """Each device that is on a SmartMotor or a DAQ. `Wiring` knows what those need."""
    wiring = settings.hardware
    return (
        settings.wheels if wiring.motors.driver == "smartmotor" else None,
        settings.thrusters if wiring.relays.driver == "nidaq" else None,
        settings.gyro if wiring.gyro.driver == "nidaq" else None,
    )


def _missing_driver_keys(settings: Settings) -> Iterator[str]:
    for device, choice in fitted(settings).items():
        table = TABLES[device]
        if isinstance(choice, AttitudeInput) and choice.driver != SIMULATED:
            unset = [key for key in ("driver", "up") if getattr(choice, key) is None]
            yield from (f"hardware.{table}.{key}" for key in unset)
        if own := getattr(choice, choice.driver or "", None):
            unset = [key for key in own.__struct_fields__ if getattr(own, key) is None]
            yield from (f"hardware.{table}.{choice.driver}.{key}" for key in unset)


def _example_relays(relays: Relays, thrusters: Thrusters) -> Relays:
    names = ("port{}/line{}".format(*divmod(n, _LINES_A_PORT)) for n in itertools.count())
    free = (name for name in names if name not in relays.driven_lines)
    banks = {
        axis: ValveLines(*(tuple(itertools.islice(free, bank.valves)) for _way in range(2)))
        for axis, bank in zip(AXES, thrusters.by_axis, strict=True)
        if bank and not getattr(relays, axis)
    }
    supply = relays.supply or (next(free) if thrusters.supply_valve else None)
    device, active = relays.device or _EXAMPLE_DEVICE, relays.active or "high"
    return replace(relays, device=device, active=active, supply=supply, **banks)


def _example_inputs(inputs: GyroInputs, gyro: Gyro) -> GyroInputs:
    taken = [each.channel for each in inputs.channels]
    free = (f"ai{n}" for n in itertools.count() if f"ai{n}" not in taken)
    scale = float(f"{0.5 * inputs.range_v / gyro.range_deg_s:.2g}")
    axes = {a: GyroChannel(next(free), scale, 1) for a in AXES if not getattr(inputs, a)}
    return replace(inputs, device=inputs.device or _EXAMPLE_DEVICE, **axes)


def _example_tracker(sensor: AttitudeInput) -> AttitudeInput:
    driver, body = sensor.driver or "natnet", sensor.natnet.rigid_body
    natnet = replace(sensor.natnet, rigid_body=_EXAMPLE_RIGID_BODY if body is None else body)
    up = sensor.up or ("y" if driver == "natnet" else "z")
    return replace(sensor, driver=driver, up=up, natnet=natnet)
