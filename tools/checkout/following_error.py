"""Shows whether each motor's servo is tuned for its wheel, by how far the shaft lags on a ramp."""

import time
from collections.abc import Iterator
from contextlib import closing

from config.hardware import Motors
from flight.maths.vectors import ZERO, hadamard
from hal.drivers.serial_link import PortError, ReplyError
from hal.drivers.smartmotor import SmartMotor
from tools.checkout.finding import Finding, not_tried
from tools.launch.devices import Devices

_RAMP_S = 0.4
_SETTLE_S = 0.1
_FACTORY_LIMIT_COUNTS = 1000
_ALLOWED_SHARE = 0.5
TUNING_REMEDY = "tune the servo with hardware.motors.setup_commands, or lower wheels.ramp_rad_s2"


def check_following_error(devices: Devices) -> Iterator[Finding]:
    """Each wheel that turns a driven axis ramps up from rest, and back."""
    driven = devices.settings.body.driven_mask
    for port in devices.motor_ports():
        wanted = [i for i in port.indices if hadamard(port.wheels.axes[i], driven) != ZERO]
        if not wanted:
            continue
        link, motors = port.connect()
        with closing(link):
            for index, motor in zip(port.indices, motors, strict=True):
                if index in wanted:
                    try:
                        finding = _trial(f"servo_{index + 1}", motor, port.wiring)
                    finally:
                        motor.stop()
                    yield finding


def _trial(name: str, motor: SmartMotor, wiring: Motors) -> Finding:
    try:
        motor.following_error_counts()
    except PortError:
        raise
    except ReplyError:
        return not_tried(name, "this firmware does not report its following error")
    worst = max(_worst_on_ramp(motor, speed) for speed in (motor.ramp_rad_s2 * _RAMP_S, 0.0))
    motor.poll()
    limit = wiring.position_error_counts or _FACTORY_LIMIT_COUNTS
    trouble = motor.fault or ("it met its current limit" if motor.saw_overcurrent else None)
    return Finding(
        name,
        worst <= _ALLOWED_SHARE * limit and not trouble,
        f"following error up to {worst} counts at {motor.ramp_rad_s2:.2f} rad/s² "
        f"(allowed {_ALLOWED_SHARE * limit:.0f}; it faults at {limit}), {trouble or 'no fault'}",
        TUNING_REMEDY,
    )


def _worst_on_ramp(motor: SmartMotor, speed_rad_s: float) -> int:
    motor.poll()
    motor.drive(speed_rad_s)
    worst, end_s = 0, time.perf_counter() + _RAMP_S + _SETTLE_S
    while time.perf_counter() < end_s:
        worst = max(worst, abs(motor.following_error_counts()))
    return worst
