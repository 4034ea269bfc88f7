"""Finds a stuck valve or a reversed actuator, from motion that contradicts the commands."""

import math
from collections import deque

from config.limits import Motion
from config.vehicle import AXES
from flight.maths.vectors import ZERO, Vec3, add, cross, transform
from flight.safety.check import Check
from flight.signals import State
from flight.vehicle import Vehicle
from hal.frames import VALVES_SHUT

_SAMPLE_PERIOD_S = 0.1
# Long enough to outlast gyro noise, a spike at either end of the window, and a valve's delay.
_PERSISTENCE_SAMPLES = 6


class MotionAsCommanded(Check):
    """Over a sliding window, the momentum gained about each driven axis must be the thrusters'.

    It is not judged in safe mode, when people handle the rig.
    """

    name = "motion"
    remedy = (
        "shut the bottle by hand if gas is flowing; look for a stuck valve, an empty bottle, "
        "a reversed valve, wheel or gyro, or something touching the rig"
    )

    _watching: bool

    def __init__(self, limits: Motion, vehicle: Vehicle) -> None:
        self._limits = limits
        self._vehicle = vehicle
        self._sample_period_s = vehicle.ticks(_SAMPLE_PERIOD_S) * vehicle.period_s
        self._reset()

    def fails(self, state: State, armed: bool) -> bool:
        if not armed:
            if self._watching:
                self._reset()
            return False
        self._watching = True
        if (valves := state.last_command.valves) != VALVES_SHUT:
            torque = self._vehicle.thrust_torque_n_m(valves)
            for balance in self._balances:
                balance.expect(torque[balance.axis] * state.elapsed_s)
        self._since_sample_s += state.elapsed_s
        if self._since_sample_s < 0.99 * self._sample_period_s:
            return False
        # The raw rate: a filter's lag would look like a missing torque.
        return self._sample(state.frame.gyro.rate_rad_s if state.frame.gyro else ZERO, state)

    def measured(self, state: State) -> str:
        worst = max(self._balances, key=lambda balance: abs(balance.unexplained_n_m))
        return (
            f"{worst.unexplained_n_m:+.3f} N m about {AXES[worst.axis]} is unexplained "
            f"(limit {self._limits.torque_n_m:g})"
        )

    def _reset(self) -> None:
        samples = 1 + math.ceil(self._limits.window_s / self._sample_period_s)
        axes = self._vehicle.driven_axes
        self._balances = [_AxisBalance(axis, self._limits, samples) for axis in axes]
        self._since_sample_s = 0.0
        self._watching = False

    def _sample(self, rate_rad_s: Vec3, state: State) -> bool:
        elapsed_s, self._since_sample_s = self._since_sample_s, 0.0
        stored = self._vehicle.wheel_momentum_n_m_s(state.wheel_speeds_rad_s)
        momentum = add(transform(self._vehicle.inertia_kg_m2, rate_rad_s), stored)
        gyroscopic = cross(rate_rad_s, momentum)
        failed = False
        for balance in self._balances:
            axis = balance.axis
            balance.sample(momentum[axis], gyroscopic[axis] * elapsed_s, stored[axis])
            failed |= balance.contradictions >= _PERSISTENCE_SAMPLES
        return failed


class _AxisBalance:
    """Running sums of momentum about one axis, and their values at each sample of the window."""

    def __init__(self, axis: int, limits: Motion, samples: int) -> None:
        self.axis = axis
        self._limits = limits
        self._history: deque[tuple[float, ...]] = deque(maxlen=samples)
        self._gyroscopic = self._least = self._most = 0.0
        self.unexplained_n_m = 0.0
        self.contradictions = 0

    def expect(self, impulse: float) -> None:
        self._least += impulse * self._limits.thrust_range[impulse < 0.0]
        self._most += impulse * self._limits.thrust_range[impulse > 0.0]

    def sample(self, momentum: float, gyroscopic_impulse: float, stored: float) -> None:
        limits = self._limits
        self._gyroscopic += gyroscopic_impulse
        gained = momentum + self._gyroscopic
        self._history.append((gained, stored, self._gyroscopic, self._least, self._most))

        # The window's start moves even while it fills, or a spike just after `arm` would persist.
        filled = len(self._history)
        start = 0 if filled == self._history.maxlen else filled // (_PERSISTENCE_SAMPLES - 2)
        gained_then, stored_then, gyroscopic_then, least_then, most_then = self._history[start]
        gained -= gained_then
        # What passes between wheels and body, or between axes, rests on the nominal inertias.
        exchanged = abs(stored - stored_then) + abs(self._gyroscopic - gyroscopic_then)
        slack = limits.inertia_tolerance * exchanged
        above = gained - (self._most - most_then) - slack
        below = gained - (self._least - least_then) + slack
        excess = above if above > 0.0 else min(0.0, below)
        self.unexplained_n_m = excess / limits.window_s
        contradicted = abs(self.unexplained_n_m) > limits.torque_n_m
        self.contradictions = self.contradictions + 1 if contradicted else 0
