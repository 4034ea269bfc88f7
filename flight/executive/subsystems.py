"""The parts of the core, built from the settings, and what they report."""

import math
from typing import Any

import msgspec
from numpy.linalg import LinAlgError

from config.settings import Settings
from flight.actuators.actuation import Actuation
from flight.algorithms import Algorithm, Emit
from flight.control.attitude_controller import AttitudeController
from flight.control.open_loop import OpenLoop
from flight.executive.catalog import ALLOCATORS, ESTIMATORS, Catalog
from flight.executive.modes import Modes
from flight.maths.rotations import to_euler
from flight.protocol.telemetry import Telemetry
from flight.safety.protection import Protection
from flight.signals import Observation, State
from flight.vehicle import Vehicle


class Subsystems:
    def __init__(self, settings: Settings, emit: Emit) -> None:
        self.emit = emit
        self._given = settings
        self.vehicle = vehicle = Vehicle(settings)
        self._estimators = Catalog(ESTIMATORS, settings.estimator)
        self._allocators = Catalog(ALLOCATORS, settings.allocator)
        self.estimator = self._estimators.build(self._estimators.chosen, vehicle, emit)
        self.allocator = self._allocators.build(self._allocators.chosen, vehicle, emit)
        self._lifelong = (ESTIMATORS.key, self.estimator), (ALLOCATORS.key, self.allocator)
        self.controller = AttitudeController(vehicle, emit)
        self.open_loop = OpenLoop(vehicle, emit)
        self.actuation = Actuation(vehicle)
        self.modes = Modes(self.controller, self.allocator, self.open_loop, emit)
        self.protection = Protection(vehicle, self.estimator, self.actuation, self.modes, emit)

    def estimate(self, seen: Observation) -> State:
        try:
            self.estimator.update(seen)
        except (OverflowError, LinAlgError):
            self.estimator.problem = "it has diverged; check its settings, and restart flight"
        return self.state(seen)

    def state(self, seen: Observation) -> State:
        """The observation, with the estimator's belief as it stands."""
        return State(
            seen.time_s,
            seen.elapsed_s,
            seen.frame,
            seen.wheel_speeds_rad_s,
            seen.last_command,
            self.estimator.attitude,
            self.estimator.rate_rad_s,
            self.actuation.gas_left_pct,
            self.controller.gravity,
        )

    def algorithms(self) -> tuple[tuple[str, Algorithm[Any]], ...]:
        """Those in use, each with its kind's name."""
        return self._lifelong + self.controller.algorithms

    def settings(self) -> Settings:
        """The settings as they stand, with every algorithm's defaults filled in."""
        catalogs = (
            self._estimators,
            self.controller.guidance,
            self.controller.laws,
            self._allocators,
        )
        choices = {catalog.kind.key: catalog.as_choice() for catalog in catalogs}
        return msgspec.structs.replace(self._given, **choices)

    def telemetry(self, state: State) -> Telemetry:
        yaw, pitch, roll = to_euler(state.attitude)
        tracking, actuation = self.controller.tracking, self.actuation
        reports = {}
        for kind, algorithm in self.algorithms():
            if algorithm.report:
                reports[kind] = algorithm.report
        # In the order declared: keywords would cost a twentieth of the whole tick.
        return Telemetry(
            state.frame.tick,
            state.time_s,
            self.modes.mode,
            self.modes.reason,
            self.controller.law_name,
            state.attitude,
            math.degrees(yaw),
            math.degrees(pitch),
            math.degrees(roll),
            state.rate_rad_s,
            tracking.reference.attitude if tracking else None,
            math.degrees(math.hypot(*tracking.error_rad)) if tracking else None,
            state.wheel_speeds_rad_s,
            actuation.wheel_accelerations_rad_s2,
            state.frame.gimbal_angles_rad,
            actuation.last_command.valves,
            actuation.thrust_time_s,
            actuation.gas_left_pct,
            self.protection.failed,
            reports,
        )
