"""Finds what no document says of a legacy motor: what happens while its drive is off."""

import math
import time
from collections.abc import Iterator
from contextlib import closing

from config.vehicle import RAD_S_PER_RPM
from hal.drivers.firmware import LEGACY
from hal.drivers.smartmotor import SmartMotor
from hal.drivers.tachometer import counts_between
from tools.checkout.finding import Finding
from tools.launch.devices import Devices

_RAMP_S = 0.5
_WATCH_S = 0.2  # short, or friction would stop so slow a wheel
_TOLERANCE = 0.3


def check_drive_off(devices: Devices) -> Iterator[Finding]:
    """One motor of each legacy firmware is run slowly, switched off, and taken up again."""
    tried = set()
    for port in devices.motor_ports():
        link, motors = port.connect()
        with closing(link):
            for motor in motors:
                if motor.firmware.generation is LEGACY and motor.firmware.version not in tried:
                    tried.add(motor.firmware.version)
                    try:
                        yield from _trial(motor, port.wiring.legacy_speed_is_measured)
                    finally:
                        motor.stop()


def _trial(motor: SmartMotor, speed_is_trusted: bool) -> list[Finding]:
    target = motor.ramp_rad_s2 * _RAMP_S
    _run_at(motor, target)
    motor.switch_off()
    shaft, reported = _speeds_rad_s(motor)
    _run_at(motor, target)
    resumed, _ = _speeds_rad_s(motor)
    motor.poll()

    coasts = shaft > _TOLERANCE * target
    is_measured = coasts and abs(reported / shaft - 1.0) < _TOLERANCE
    verdict = "measured" if is_measured else "not measured" if coasts else "undecided"
    return [
        Finding(
            "legacy_speed",
            is_measured or not speed_is_trusted,
            f"drive off: the shaft {'coasts' if coasts else 'is braked'} at {_rpm(shaft)}, "
            f"and RV says {_rpm(reported)}, so RV is {verdict}",
            "set hardware.motors.legacy_speed_is_measured = false",
        ),
        Finding(
            "legacy_take_up",
            not motor.fault and abs(resumed / target - 1.0) < _TOLERANCE,
            f"drive on again: {_rpm(resumed)} of {_rpm(target)}, {motor.fault or 'no fault'}",
            "let a wheel stop before starting flight or sending clear_faults",
        ),
    ]


def _run_at(motor: SmartMotor, speed_rad_s: float) -> None:
    motor.poll()
    motor.drive(speed_rad_s)
    time.sleep(1.2 * _RAMP_S)


def _speeds_rad_s(motor: SmartMotor) -> tuple[float, float]:
    """The encoder's mean, and the motor's report half way: equal even as the wheel slows."""
    before, before_s = motor.position_counts(), time.perf_counter()
    time.sleep(_WATCH_S / 2.0)
    reported = motor.reported_speed_rad_s()
    time.sleep(_WATCH_S / 2.0)
    turns = counts_between(before, motor.position_counts()) / motor.counts_per_rev
    return motor.sign * math.tau * turns / (time.perf_counter() - before_s), reported


def _rpm(speed_rad_s: float) -> str:
    return f"{speed_rad_s / RAD_S_PER_RPM:.1f} rpm"
