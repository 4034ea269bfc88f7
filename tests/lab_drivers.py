"""Drivers as a lab might write them, on devices that are only objects, and can be made to fail."""

import threading
import time
from types import SimpleNamespace

from simsat import AttitudeDriver, GyroDriver, Section, ValveDriver, WheelDriver

#: The devices. `trouble` is called within each of the drivers' calls.
bench = SimpleNamespace()


def reset():
    vars(bench).clear()
    vars(bench).update(
        trouble=lambda: None,
        released=threading.Event(),
        opened=0,
        rate=(0.0, 0.0, 0.0),
        pose=(0, 0, 0, 1),
        speed=0.0,
        commands=[],
        supply=[],
    )


def break_down():
    raise OSError("the cable fell out")


def hang():
    bench.released.wait(30)


class Period(Section, frozen=True):
    period_s: float = 0.01


class _OnTheBench:
    Settings = Period

    def open(self):
        bench.opened += 1


class Gyro(_OnTheBench, GyroDriver):
    def read(self):
        time.sleep(self.settings.period_s)
        bench.trouble()
        return bench.rate


class Camera(_OnTheBench, AttitudeDriver):
    def read(self):
        time.sleep(self.settings.period_s)
        bench.trouble()
        return bench.pose


class Motor(_OnTheBench, WheelDriver):
    """It has no ramp."""

    def read(self):
        bench.trouble()
        return [bench.speed] * len(self.wheels)

    def command(self, speeds_rad_s):
        bench.commands.append(list(speeds_rad_s))
        bench.speed = speeds_rad_s[-1]


class StuckMotor(Motor):
    def command(self, speeds_rad_s):
        pass


class Valves(_OnTheBench, ValveDriver):
    has_watchdog = True

    def command(self, valves):
        if any(valves):
            bench.commands.append(valves)
            bench.trouble()
        elif not bench.commands or any(bench.commands[-1]):
            bench.commands.append(valves)


class SuppliedValves(Valves):
    def set_supply(self, is_open):
        bench.supply.append(is_open)


class UnwatchedValves(Valves):
    has_watchdog = False
