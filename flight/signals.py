"""What passes from each stage of a tick to the next. Vectors are in the body frame.

These structs form no cycles, and `gc=False` spares every tick the cost of tracking them.
"""

import math

from msgspec import Struct

from flight.maths.gravity import GravityModel
from flight.maths.rotations import Quat
from flight.maths.vectors import ZERO, Vec3, vec3
from hal.frames import VALVES_SHUT, ActuatorCommand, SensorFrame, Valves


class Observation(Struct, frozen=True, gc=False):
    """What is known before estimating."""

    time_s: float
    #: Since the last tick that ran: zero at first, and more than a period after a stall.
    elapsed_s: float
    frame: SensorFrame
    #: The last good reading of each wheel.
    wheel_speeds_rad_s: tuple[float, ...]
    #: What the actuators were doing during `elapsed_s`.
    last_command: ActuatorCommand


class State(Observation, frozen=True, gc=False):
    """An observation, with the estimator's belief."""

    attitude: Quat
    rate_rad_s: Vec3
    #: Reckoned from valve time. None if there is no bottle.
    gas_left_pct: float | None = None
    #: What is known of gravity's torque. None if flight takes no account of it.
    gravity: GravityModel | None = None


class Reference(Struct, frozen=True, gc=False):
    """Where guidance wants the body. The rate and its derivative are in the target's own axes."""

    attitude: Quat
    rate_rad_s: Vec3 = ZERO
    acceleration_rad_s2: Vec3 = ZERO


class Tracking(Struct, frozen=True, gc=False):
    """The reference, and how far the body is from it about the driven axes."""

    reference: Reference
    #: The turn still to make, the short way round.
    error_rad: Vec3
    #: The body's rate relative to the target.
    relative_rate_rad_s: Vec3
    #: Gravity's torque, which the wheels cancel on top of whatever the law demands.
    gravity_n_m: Vec3 = ZERO


class Demand(Struct, frozen=True, gc=False):
    """What a law asks of the actuators."""

    #: Torque on the body from wheels or gimbals: minus the rate of change, as seen in the body,
    #: of the momentum that they store. The allocator shares it out.
    torque_n_m: Vec3 = ZERO
    valves: Valves = VALVES_SHUT
    #: For a law that drives each wheel itself. It takes the place of the torque.
    wheel_accelerations_rad_s2: tuple[float, ...] | None = None

    def plain(self) -> "Demand":
        """The same in plain tuples, if it was built from lists or numpy arrays."""
        valves = vec3(self.valves)
        if not math.isfinite(sum(valves)):
            return Demand((math.nan, math.nan, math.nan))  # which brings safe mode
        roll, pitch, yaw = map(round, valves)
        wheels = self.wheel_accelerations_rad_s2
        wheels = None if wheels is None else tuple(map(float, wheels))
        return Demand(vec3(self.torque_n_m), (roll, pitch, yaw), wheels)


class Allocation(Struct, frozen=True, gc=False):
    """What each device is to do. An empty tuple leaves those devices as they are."""

    valves: Valves = VALVES_SHUT
    wheel_accelerations_rad_s2: tuple[float, ...] = ()
    gimbal_rates_rad_s: tuple[float, ...] = ()
    #: How long the wheels are to accelerate, if not for one period.
    span_s: float | None = None
