"""Runs the checks, and brings safe mode when one fails."""

import math
from collections.abc import Iterator
from typing import Any

from config.errors import SettingsError
from flight.actuators.actuation import Actuation
from flight.algorithms import Emit, Estimator
from flight.executive.modes import Modes
from flight.protocol.events import CheckFailed, CheckRecovered
from flight.safety import devices
from flight.safety.check import Check, CheckResult
from flight.safety.limits import limit_checks
from flight.safety.motion import MotionAsCommanded
from flight.signals import Allocation, State
from flight.vehicle import Vehicle


class Protection:
    def __init__(
        self,
        vehicle: Vehicle,
        estimator: Estimator[Any],
        actuation: Actuation,
        modes: Modes,
        emit: Emit,
    ) -> None:
        self._checks = tuple(_checks_for(vehicle, estimator, actuation))
        self._modes = modes
        self._emit = emit
        self.failed: tuple[str, ...] = ()

    def watch(self, state: State) -> None:
        armed = self._modes.mode != "safe"
        failing = []
        for check in self._checks:
            if check.fails(state, armed):
                failing.append(check)  # noqa: PERF401 (a comprehension is slower in Python 3.11)
        if not (failing or self.failed):
            return
        before, self.failed = self.failed, tuple(check.name for check in failing)
        for check in failing:
            if check.name not in before:
                self._emit(CheckFailed(check.name, check.measured(state), check.remedy))
        for name in before:
            if name not in self.failed:
                self._emit(CheckRecovered(name))
        if failing and armed:
            self._modes.enter("safe", f"{failing[0].name}: {failing[0].measured(state)}")

    def vet(self, allocation: Allocation) -> Allocation:
        """The allocation, unless the law has lost its arithmetic."""
        rates = allocation.wheel_accelerations_rad_s2 + allocation.gimbal_rates_rad_s
        if math.isfinite(sum(rates)):
            return allocation
        self._emit(CheckFailed("demand", "not a finite number", "mend the law or its settings"))
        self._modes.enter("safe", "demand: not a finite number")
        return Allocation()

    def results(self, state: State) -> list[CheckResult]:
        return [
            CheckResult(each.name, each.name not in self.failed, each.measured(state), each.remedy)
            for each in self._checks
        ]


def _checks_for(
    vehicle: Vehicle, estimator: Estimator[Any], actuation: Actuation
) -> Iterator[Check]:
    settings = vehicle.settings
    if settings.gyro:
        yield devices.GyroAlive(settings.gyro, settings.max_reading_age_s)
        yield devices.GyroMoving(settings.gyro, vehicle)
    if settings.wheels:
        yield devices.MotorsAlive(settings.max_reading_age_s)
    if settings.thrusters:
        yield devices.ValvesAlive()
    yield devices.LogWriting()
    yield devices.LoopKeepingUp(vehicle)
    yield devices.EstimateReady(estimator)
    yield from limit_checks(vehicle, actuation)
    if settings.limits.motion:
        if settings.gyro is None or settings.gimbals:
            raise SettingsError(
                "limits.motion", "needs a gyro and no gimbals; list it in `without`"
            )
        yield MotionAsCommanded(settings.limits.motion, vehicle)
