"""What flight counts on from a driver, as tests that a lab can run on its own from pytest.

Derive a class named `Test...` from one of the four, and give it `scenario`. It opens the one
device, through the thread that flight gives it. Keep a sensor still while its tests run.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any, ClassVar

from config.devices import TABLES
from config.drivers import SIMULATED
from config.settings import Settings
from flight.maths.rotations import rotation_between
from flight.maths.vectors import norm
from hal.frames import VALVES_SHUT, Valves
from sim_hal.emulators.control import Request
from tools.checkout.drivers import watch
from tools.launch.devices import Devices, find_devices
from tools.scenario import load_scenario

_WATCH_S = 0.5
_RECOVERY_S = 10.0
_STILL_DEG_S = 5.0
_STILL_DEG = 1.0
_RAMP_S = 1.0
_RAMP_ALLOWANCE = 1.5  # a drive may have to round its ramp up
_SPEED_TOLERANCE = 0.1


def _require(condition: object, problem: str) -> None:
    __tracebackhide__ = True
    if not condition:
        raise AssertionError(problem)


class _Contract:
    #: A rig file or a shipped scenario, and settings to change in it by dotted key.
    scenario: ClassVar[str]
    overrides: ClassVar[Mapping[str, object]] = {}
    hal: ClassVar[str] = "real"
    #: Set it once the motors are clamped down, or the gas is shut off.
    may_move: ClassVar[bool] = False

    _device: ClassVar[str]
    _devices: ClassVar[Devices]
    _opened: ClassVar[ExitStack]

    @classmethod
    def setup_class(cls) -> None:
        others = {f"hardware.{t}.driver": SIMULATED for d, t in TABLES.items() if d != cls._device}
        settings = load_scenario(str(cls.scenario), {**cls.overrides, **others}).settings
        with ExitStack() as opened:
            cls._devices = devices = opened.enter_context(find_devices(cls.hal, settings))
            name = cls._device.replace("_", " ")
            _require(devices.driver_name(cls._device), f"{cls.scenario} has no driver for {name}")
            if devices.emulators:
                devices.emulators.ask(Request("start"))
            cls._opened = opened.pop_all()

    @classmethod
    def teardown_class(cls) -> None:
        cls._opened.close()

    def test_it_is_healthy_each_time_it_is_opened_and_after_clear_faults(self) -> None:
        for _ in range(2):
            with self._open() as device:
                self._require_healthy(device)
                device.clear_faults()
                self._require_healthy(device)

    def _require_healthy(self, device: Any) -> object:
        raise NotImplementedError

    @property
    def _settings(self) -> Settings:
        return self._devices.settings

    @contextmanager
    def _open(self) -> Iterator[Any]:
        warnings: list[str] = []
        with self._devices.device(self._device, warnings.append) as device:
            yield device
        _require(not warnings, f"it did not close cleanly: {'; '.join(warnings)}")

    def _require_leave_to_move(self, precaution: str) -> None:
        _require(self.may_move, f"{precaution}, and then set may_move = True in the test class")

    def _require_fresh(self, readings: Sequence[Any]) -> None:
        limit_s = self._settings.max_reading_age_s
        for each in readings:
            _require(not each.fault, f"it reported a fault: {each.fault}")
            _require(
                0.0 <= each.age_s <= limit_s,
                f"a reading was {each.age_s:.3f} s old, and flight allows {limit_s:g} s",
            )


class GyroContract(_Contract):
    _device = "gyro"

    def test_at_rest_it_reads_next_to_nothing_but_is_not_frozen(self) -> None:
        with self._open() as gyro:
            rates = self._require_healthy(gyro)
        typical_deg_s = math.degrees(sorted(map(norm, rates))[len(rates) // 2])
        _require(
            typical_deg_s < _STILL_DEG_S,
            f"it reads {typical_deg_s:.3g} °/s; keep it still, and return rad/s",
        )
        is_noisy = self._settings.gyro and self._settings.gyro.noise_deg_s
        _require(len(set(rates)) > 1 or not is_noisy, "it gave the same value every time")

    def _require_healthy(self, device: Any) -> list[Any]:
        readings = watch(device.read, self._settings, _WATCH_S)
        self._require_fresh(readings)
        rates = [each.rate_rad_s for each in readings]
        _require(math.isfinite(sum(map(sum, rates))), "a rate was not a finite number")
        return rates


class AttitudeContract(_Contract):
    _device = "attitude_sensor"

    def test_at_rest_its_readings_agree(self) -> None:
        with self._open() as sensor:
            attitudes = [each.quaternion_xyzw for each in self._require_healthy(sensor)]
        worst_deg = max(math.degrees(norm(rotation_between(*pair))) for pair in pairwise(attitudes))
        _require(worst_deg < _STILL_DEG, f"two readings were {worst_deg:.3g}° apart; keep it still")

    def _require_healthy(self, device: Any) -> list[Any]:
        settings = self._settings
        assert settings.attitude_sensor
        rate_hz = min(settings.attitude_sensor.rate_hz, settings.loop.rate_hz)
        seconds = max(_WATCH_S, 4.0 / rate_hz)
        readings = list(filter(None, watch(device.read, settings, seconds)))
        _require(not device.fault(), f"it reported a fault: {device.fault()}")
        _require(
            len(readings) >= rate_hz * seconds / 2.0,
            f"it gave {len(readings)} readings in {seconds:g} s, and flight expects {rate_hz:g} Hz",
        )
        return readings


class WheelContract(_Contract):
    """It runs each wheel slowly both ways. The wheels must be at rest, and are left so."""

    _device = "wheels"

    def test_each_wheel_ramps_to_its_own_speed_both_ways(self) -> None:
        with self._open() as wheels, self._stopping(wheels) as count:
            distinct = [(-1) ** n * self._speed * (n + 1) / count for n in range(count)]
            for speeds in (distinct, [-each for each in distinct]):
                self._ramp(wheels, speeds)

    def test_closing_and_opening_it_leaves_the_speeds_alone(self) -> None:
        try:
            with self._open() as wheels:
                speeds = [self._speed] * len(wheels.read())
                self._ramp(wheels, speeds)
            with self._open() as wheels:
                for _ in range(2):
                    self._require_speeds(self._require_healthy(wheels), speeds, "after reopening")
        finally:
            with self._open() as wheels, self._stopping(wheels):
                pass

    @property
    def _ramp_rad_s2(self) -> float:
        assert self._settings.wheels
        return self._settings.wheels.ramp_rad_s2

    @property
    def _speed(self) -> float:
        assert self._settings.wheels
        return min(self._ramp_rad_s2 * _RAMP_S, 0.5 * self._settings.wheels.max_speed_rad_s)

    @contextmanager
    def _stopping(self, wheels: Any) -> Iterator[int]:
        self._require_leave_to_move("clamp the motors down")
        at_rest = [0.0] * len(wheels.read())
        try:
            yield len(at_rest)
        finally:
            wheels.command(at_rest)
        self._ramp(wheels, at_rest)

    def _ramp(self, wheels: Any, speeds: list[float]) -> None:
        """The whole change is asked for at once, as it is when flight ends."""
        self._require_leave_to_move("clamp the motors down")
        start, began_s = [each.speed_rad_s for each in wheels.read()], time.perf_counter()
        needed_s = max(abs(a - b) for a, b in zip(speeds, start, strict=True)) / self._ramp_rad_s2
        slack = _SPEED_TOLERANCE * self._speed
        while time.perf_counter() - began_s < _RAMP_ALLOWANCE * needed_s + _WATCH_S:
            wheels.command(speeds)
            time.sleep(self._settings.loop.period_s)
            self._require_fresh(readings := wheels.read())
            now_s = time.perf_counter() - began_s
            change = max(abs(r.speed_rad_s - s) for r, s in zip(readings, start, strict=True))
            _require(
                change <= _RAMP_ALLOWANCE * self._ramp_rad_s2 * now_s + 3.0 * slack,
                f"a speed changed by {change:.3g} rad/s in {now_s:.2f} s; "
                f"ramp at wheels.ramp_rad_s2, which is {self._ramp_rad_s2:g}",
            )
        self._require_speeds([each.speed_rad_s for each in readings], speeds, "after the ramp")

    def _require_speeds(self, measured: list[float], wanted: list[float], when: str) -> None:
        errors = (abs(got - asked) for got, asked in zip(measured, wanted, strict=True))
        shown = [[round(each, 3) for each in speeds] for speeds in (measured, wanted)]
        _require(
            all(error <= _SPEED_TOLERANCE * self._speed for error in errors),
            f"{when} it read {shown[0]} rad/s, not {shown[1]}",
        )

    def _require_healthy(self, device: Any) -> list[float]:
        ticks = watch(device.read, self._settings, _WATCH_S)
        self._require_fresh([each for readings in ticks for each in readings])
        speeds = [each.speed_rad_s for each in ticks[-1]]
        _require(math.isfinite(sum(speeds)), "a speed was not a finite number")
        return speeds


class ValveContract(_Contract):
    """Valves report nothing back, so listen to them. `simsat check --move` proves their sense."""

    _device = "valves"

    def test_it_takes_every_count_both_ways_about_each_axis(self) -> None:
        self._require_leave_to_move("shut the gas off")
        thrusters = self._settings.thrusters
        assert thrusters
        with self._open() as valves:
            if thrusters.supply_valve:
                valves.set_supply(True)
            for axis, bank in enumerate(thrusters.by_axis):
                for count in range(1, bank.valves + 1) if bank else ():
                    for way in (1, -1):
                        roll, pitch, yaw = (way * count * (each == axis) for each in range(3))
                        self._require_healthy(valves, (roll, pitch, yaw), 0.1)

    def test_a_loop_that_stalls_with_a_valve_open_is_a_fault_that_can_be_cleared(self) -> None:
        self._require_leave_to_move("shut the gas off")
        thrusters = self._settings.thrusters
        assert thrusters
        roll, pitch, yaw = (int(bank is not None) for bank in thrusters.by_axis)
        with self._open() as valves:
            self._require_healthy(valves, (roll, pitch, yaw), 0.1)
            time.sleep(2.0 * self._settings.hardware.relays.watchdog_s)
            self._await(valves, bool, "the stall raised no fault")
            valves.clear_faults()
            self._await(valves, lambda fault: not fault, "clear_faults did not clear it")
            self._require_healthy(valves)

    def _await(self, valves: Any, is_right: Callable[[str | None], bool], problem: str) -> None:
        deadline_s = time.perf_counter() + _RECOVERY_S
        while not is_right(fault := valves.fault()):
            _require(time.perf_counter() < deadline_s, f"{problem}: {fault}")
            valves.command(VALVES_SHUT)
            time.sleep(self._settings.loop.period_s)

    def _require_healthy(
        self, device: Any, valves: Valves = VALVES_SHUT, seconds: float = _WATCH_S
    ) -> None:
        watch(lambda: device.command(valves), self._settings, seconds)
        _require(not device.fault(), f"it reported a fault: {device.fault()}")
