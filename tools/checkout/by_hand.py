"""Scales and signs, from turns that the operator makes. On the emulators the hand is emulated."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from config.errors import InputError
from config.vehicle import AXES
from hal.devices import RateGyro
from hal.drivers.tachometer import counts_between
from sim_hal.emulators.control import Request
from tools.checkout.finding import Finding
from tools.launch.devices import Devices
from tools.terminal.output import tell

_TOLERANCE = 0.1
_TURNS_DEG = (20.0, 20.0, 90.0)  # roll and pitch have little travel
_READ_GAP_S = 0.05
_BIAS_S = 1.0
_SETTLE_S = 0.2


def check_by_hand(devices: Devices) -> Iterator[Finding]:
    yield from _encoders(devices)
    if devices.settings.gyro:
        with devices.gyro() as gyro:
            yield from (_gyro_axis(devices, gyro, axis) for axis in range(3))


def _encoders(devices: Devices) -> Iterator[Finding]:
    for port in devices.motor_ports():
        link, motors = port.connect()
        with closing(link):
            for index, motor in zip(port.indices, motors, strict=True):
                motor.switch_off()
                before = motor.position_counts()
                _have_turned(
                    devices,
                    f"Turn wheel {index + 1} once round, the plus way about its axis "
                    f"{list(port.wheels.axes[index])}",
                    Request("turn_wheel", index, math.tau),
                )
                counts = counts_between(before, motor.position_counts())
                expected = motor.sign * motor.counts_per_rev
                yield Finding(
                    f"encoder_{index + 1}",
                    abs(counts / expected - 1.0) <= _TOLERANCE,
                    f"{counts:+d} counts in one turn (expected {expected:+d})",
                    f"if it was one turn, hardware.motors.counts_per_rev is about {abs(counts)}, "
                    f"and this wheel's entry in signs is {1 if counts >= 0 else -1}",
                )


def _gyro_axis(devices: Devices, gyro: RateGyro, axis: int) -> Finding:
    name, turn_deg = AXES[axis], _TURNS_DEG[axis]
    channel = devices.settings.hardware.gyro.channels[axis]
    _wait_for_operator(devices, f"Hold the rig level and still, ready to turn it in {name}")
    gyro.read()
    time.sleep(_BIAS_S)
    bias_rad_s, done = gyro.read().rate_rad_s[axis], threading.Event()
    with ThreadPoolExecutor(1) as pool:
        integral = pool.submit(_integrate, gyro, axis, bias_rad_s, done)
        try:
            _have_turned(
                devices,
                f"Turn the rig slowly by {turn_deg:g}°, the plus way in {name}, and hold it",
                Request("turn_body", axis, math.radians(turn_deg)),
            )
            time.sleep(_SETTLE_S)
        finally:
            done.set()
    angle_rad, fault = integral.result()
    if fault:
        return Finding(f"gyro_scale_{name}", False, fault, "turn it more slowly")
    gain = math.degrees(angle_rad) / turn_deg
    return Finding(
        f"gyro_scale_{name}",
        abs(gain - 1.0) <= _TOLERANCE,
        f"read {gain * turn_deg:+.1f}° of {turn_deg:g}°: "
        f"volts_per_deg_s = {abs(gain) * channel.volts_per_deg_s:.3g}, "
        f"sign = {channel.sign if gain >= 0 else -channel.sign}",
        f"put these in [hardware.gyro.{name}]; if it read next to nothing, check its channel",
    )


def _integrate(
    gyro: RateGyro, axis: int, bias_rad_s: float, done: threading.Event
) -> tuple[float, str | None]:
    angle_rad, fault, read_s = 0.0, None, time.perf_counter()
    while not done.wait(_READ_GAP_S):
        reading, now_s = gyro.read(), time.perf_counter()
        angle_rad += (reading.rate_rad_s[axis] - bias_rad_s) * (now_s - read_s)
        fault, read_s = fault or reading.fault, now_s
    return angle_rad, fault


def _have_turned(devices: Devices, instruction: str, emulated: Request) -> None:
    _wait_for_operator(devices, instruction)
    if emulators := devices.emulators:
        emulators.ask(emulated)
        while emulators.look().hand_on_body:
            time.sleep(_READ_GAP_S)


def _wait_for_operator(devices: Devices, instruction: str) -> None:
    tell(f"{instruction}{' (emulated)' if devices.emulators else ', then press Enter'}.")
    if not devices.emulators and not sys.stdin.readline():
        raise InputError("--by-hand needs someone at the keyboard; run it in a terminal")
