"""Scales, signs and mountings, from turns that the operator makes, or an emulated hand."""

import math
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext

from config.errors import InputError
from config.hardware import GyroChannel
from config.vehicle import AXES
from flight.maths.rotations import IDENTITY, Quat, to_rotation_vector, turn
from flight.maths.vectors import ZERO, Vec3, add, scale, sub, vec3
from hal.devices import AttitudeSensor, RateGyro
from hal.drivers.tachometer import counts_between
from sim_hal.emulators.control import Request
from tools.checkout.drivers import watch
from tools.checkout.finding import Finding, not_tried
from tools.checkout.mountings import Turn, attitude_mounting, gyro_mounting
from tools.launch.devices import Devices
from tools.terminal.output import tell

_TOLERANCE = 0.1
_TURNS_DEG = (20.0, 20.0, 90.0)  # roll and pitch have little travel
_READ_GAP_S = 0.05
_BIAS_S = 1.0
_SETTLE_S = 0.2


def check_by_hand(devices: Devices) -> Iterator[Finding]:
    yield from _encoders(devices)
    wiring, has_sensor = devices.settings.hardware, devices.driver_name("attitude_sensor")
    if not (gyro_driver := devices.driver_name("gyro")):
        if has_sensor:
            yield not_tried("attitude_mounting", "it is found against a gyro that is not simulated")
        return
    with (
        devices.gyro() as gyro,
        devices.attitude_sensor() if has_sensor else nullcontext() as sensor,
    ):
        turns = [_measure_turn(devices, gyro, sensor, axis) for axis in range(3)]
    if gyro_driver == "nidaq":
        of_gyro = [_gyro_scale(wiring.gyro.channels[axis], turns[axis], axis) for axis in range(3)]
    else:
        of_gyro = [gyro_mounting(turns, wiring.gyro.mounting_deg)]
    yield from of_gyro
    if has_sensor and all(finding.passed for finding in of_gyro):
        yield attitude_mounting(turns, wiring.gyro.mounting_deg, wiring.attitude_sensor)
    elif has_sensor:
        yield not_tried("attitude_mounting", "it is found against the gyro, so mend that first")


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


def _gyro_scale(channel: GyroChannel, made: Turn, axis: int) -> Finding:
    name, turn_deg = AXES[axis], _TURNS_DEG[axis]
    if made.gyro_fault:
        return Finding(f"gyro_scale_{name}", False, made.gyro_fault, "turn it more slowly")
    gain = math.degrees(made.swept_rad[axis]) / turn_deg
    return Finding(
        f"gyro_scale_{name}",
        abs(gain - 1.0) <= _TOLERANCE,
        f"read {gain * turn_deg:+.1f}° of {turn_deg:g}°: "
        f"volts_per_deg_s = {abs(gain) * channel.volts_per_deg_s:.3g}, "
        f"sign = {channel.sign if gain >= 0 else -channel.sign}",
        f"put these in [hardware.gyro.{name}]; if it read next to nothing, check its channel",
    )


def _measure_turn(
    devices: Devices, gyro: RateGyro, sensor: AttitudeSensor | None, axis: int
) -> Turn:
    name, turn_deg = AXES[axis], _TURNS_DEG[axis]
    _wait_for_operator(devices, f"Hold the rig level and still, ready to turn it in {name}")
    gyro.read()
    rates = [reading.rate_rad_s for reading in watch(gyro.read, devices.settings, _BIAS_S)]
    bias_rad_s, done = vec3(map(statistics.median, zip(*rates, strict=True))), threading.Event()
    before = _held_attitude(devices, sensor)
    gyro.read()
    with ThreadPoolExecutor(1) as pool:
        integral = pool.submit(_integrate, gyro, bias_rad_s, done)
        try:
            _have_turned(
                devices,
                f"Turn the rig slowly by {turn_deg:g}°, the plus way in {name}, and hold it",
                Request("turn_body", axis, math.radians(turn_deg)),
            )
            time.sleep(_SETTLE_S)
            after = _held_attitude(devices, sensor)
        finally:
            done.set()
    asked_rad = vec3(math.radians(turn_deg) * (each == axis) for each in range(3))
    return Turn(asked_rad, *integral.result(), before, after)


def _held_attitude(devices: Devices, sensor: AttitudeSensor | None) -> Quat | None:
    """The next reading, so that none from before the rig was held is taken."""
    if sensor is None or (nominal := devices.settings.attitude_sensor) is None:
        return None
    sensor.read()
    deadline_s = time.perf_counter() + _BIAS_S + 2.0 / nominal.rate_hz
    while not (reading := sensor.read()) and time.perf_counter() < deadline_s:
        time.sleep(_SETTLE_S / 20.0)
    return reading.quaternion_xyzw if reading else None


def _integrate(
    gyro: RateGyro, bias_rad_s: Vec3, done: threading.Event
) -> tuple[Vec3, Vec3, str | None]:
    swept_rad, attitude, fault, read_s = ZERO, IDENTITY, None, time.perf_counter()
    while not done.wait(_READ_GAP_S):
        reading, now_s = gyro.read(), time.perf_counter()
        step_rad = scale(sub(reading.rate_rad_s, bias_rad_s), now_s - read_s)
        swept_rad, attitude = add(swept_rad, step_rad), turn(attitude, step_rad)
        fault, read_s = fault or reading.fault, now_s
    return swept_rad, to_rotation_vector(attitude), fault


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
