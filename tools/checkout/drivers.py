"""What can be asked of any driver: that it opens, and then gives fresh readings with no fault."""

import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from config.settings import Settings
from config.vehicle import RAD_S_PER_RPM
from tools.checkout.finding import Finding
from tools.launch.devices import Devices

ReadingT = TypeVar("ReadingT")
_WATCH_S = 1.0
_FEWEST_READINGS = 4


def watch(read: Callable[[], ReadingT], settings: Settings, seconds: float) -> list[ReadingT]:
    """A reading each tick."""
    readings = []
    for _ in range(math.ceil(seconds * settings.loop.rate_hz)):
        time.sleep(settings.loop.period_s)
        readings.append(read())
    return readings


def check_valves(devices: Devices) -> Iterator[Finding]:
    with devices.valves() as valves:
        described, has_watchdog = valves.describe(), valves.has_watchdog
    yield Finding("relays", True, f"{described}: all shut")
    if has_watchdog:
        advice = "prove it by killing flight with a valve open and the bottle shut"
        yield Finding("watchdog", None, "the driver says that it has one", advice)
        return
    yield Finding(
        "watchdog",
        devices.settings.hardware.relays.accept_no_watchdog,
        "the driver has none, so a crash can leave a valve open",
        "use a device that has one, or set hardware.relays.accept_no_watchdog = true",
    )


def check_wheels(devices: Devices) -> Iterator[Finding]:
    settings = devices.settings
    with devices.wheels() as wheels:
        ticks = watch(wheels.read, settings, _WATCH_S)
        described, indices = wheels.describe(), wheels.driver.wheels
    for index, readings in zip(indices, zip(*ticks, strict=True), strict=True):
        speed_rpm = readings[-1].speed_rad_s / RAD_S_PER_RPM
        oldest_s = max(each.age_s for each in readings)
        fault = next((each.fault for each in readings if each.fault), None)
        yield Finding(
            f"motor_{index + 1}",
            not fault and oldest_s <= settings.max_reading_age_s and math.isfinite(speed_rpm),
            f"{described}: {speed_rpm:z.0f} rpm, {_age(oldest_s, settings)}, {fault or 'no fault'}",
            "check the motor's power and cable, and that `read` is quick",
        )


def check_gyro(devices: Devices) -> Iterator[Finding]:
    settings = devices.settings
    with devices.gyro() as gyro:
        readings, described = watch(gyro.read, settings, _WATCH_S), gyro.describe()
    oldest_s = max(each.age_s for each in readings)
    fault = next((each.fault for each in readings if each.fault), None)
    yield Finding(
        "gyro_input",
        not fault and oldest_s <= settings.max_reading_age_s,
        f"{described}: {_age(oldest_s, settings)}, {fault or 'no fault'}",
        "check the gyro's power and cable",
    )


def check_attitude_sensor(devices: Devices) -> Iterator[Finding]:
    settings = devices.settings
    assert settings.attitude_sensor
    expected_hz = min(settings.attitude_sensor.rate_hz, settings.loop.rate_hz)
    seconds = max(_WATCH_S, _FEWEST_READINGS / expected_hz)
    with devices.attitude_sensor() as sensor:
        readings = list(filter(None, watch(sensor.read, settings, seconds)))
        described, fault = sensor.describe(), sensor.fault()
    rate_hz = len(readings) / seconds
    measured = f"{described}: {rate_hz:.3g} readings a second of {expected_hz:g}"
    if readings:
        measured += f", {statistics.median(each.age_s for each in readings) * 1e3:.0f} ms old"
    yield Finding(
        "attitude_input",
        not fault and rate_hz >= expected_hz / 2.0,
        f"{measured}, {fault or 'no fault'}",
        "check that the rig is in view and streamed, the firewall, and attitude_sensor.rate_hz",
    )


def _age(oldest_s: float, settings: Settings) -> str:
    return f"at most {oldest_s * 1e3:.0f} ms old (limit {settings.max_reading_age_s * 1e3:.0f})"
