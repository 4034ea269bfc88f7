"""The devices that a vehicle needs drivers for, and what stands behind each in a run."""

from typing import Literal

from config.discovery import is_external
from config.drivers import SIMULATED, DriverChoice
from config.settings import Settings

Source = Literal["real", "emulated", "simulated"]

#: Each device's table in `[hardware]`. The keys are also the fields of `Hardware`.
TABLES = {
    "valves": "relays",
    "wheels": "motors",
    "gyro": "gyro",
    "attitude_sensor": "attitude_sensor",
}


def fitted(settings: Settings) -> dict[str, DriverChoice]:
    """The table of each device that the vehicle carries."""
    carried = settings.thrusters, settings.wheels, settings.gyro, settings.attitude_sensor
    return {
        device: getattr(settings.hardware, table)
        for (device, table), is_carried in zip(TABLES.items(), carried, strict=True)
        if is_carried
    }


def source_of(choice: DriverChoice, hal: str) -> Source:
    """A lab's own driver has no emulator, so `--hal emulated` simulates its device."""
    if hal == "sim" or choice.driver == SIMULATED:
        return "simulated"
    if hal == "real":
        return "real"
    return "simulated" if is_external(choice.driver or "") else "emulated"


def sources(settings: Settings, hal: str) -> dict[str, str]:
    """By device. Where only some wheels are simulated, each of those is listed as `wheel_N`."""
    found: dict[str, str] = {
        device: source_of(choice, hal) for device, choice in fitted(settings).items()
    }
    if found.get("wheels", "simulated") != "simulated":
        for number in sorted(settings.hardware.motors.simulated_wheels):
            found[f"wheel_{number}"] = "simulated"
    return found


def describe_sources(by_device: dict[str, str]) -> str:
    """Such as "real: wheels; simulated: valves, gyro, wheel 1, wheel 2"."""
    groups: dict[str, list[str]] = {"real": [], "emulated": [], "simulated": []}
    for device, source in by_device.items():
        groups[source].append(device.replace("_", " "))
    return "; ".join(f"{source}: {', '.join(names)}" for source, names in groups.items() if names)
