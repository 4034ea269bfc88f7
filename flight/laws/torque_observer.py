"""A smooth rate and the disturbing torque, for the laws that cancel one."""

from flight.maths.rotations import rotation_between
from flight.maths.vectors import ZERO, Vec3, add, clamp, hadamard, scale, sub, transform, vec3
from flight.signals import State
from flight.vehicle import Vehicle


class TorqueObserver:
    """ω̂' = J⁻¹(τ + d̂) + 2k(ω - ω̂)  and  d̂' = k²J(ω - ω̂),  with both poles at -k.

    The torque τ is what was commanded, so the rate is smoothed without lag. The disturbance d̂ does
    the work of an integrator, but cannot wind up. The rate ω is taken from the change of attitude,
    which an attitude sensor has corrected: a gyro's own noise would make the body wander.
    """

    def __init__(self, vehicle: Vehicle, gain_per_s: float, most_n_m: Vec3, state: State) -> None:
        """`most_n_m` bounds the disturbance about each axis."""
        self._most_n_m = most_n_m
        self._vehicle = vehicle
        self._gain_per_s = gain_per_s
        self._stored = self._commanded_momentum(state)
        self._attitude, self._time_s = state.attitude, state.time_s
        self.rate_rad_s = state.rate_rad_s
        self.disturbance_n_m = ZERO

    def update(self, state: State, known_n_m: Vec3, *, steady_thrust: bool = True) -> None:
        """`known_n_m` is gravity less  ω x H.  Only an error in a steady thrust is learnt."""
        vehicle, gain = self._vehicle, self._gain_per_s
        if state.time_s == self._time_s:
            return
        turned_rad = rotation_between(self._attitude, state.attitude)
        self._attitude, self._time_s = state.attitude, state.time_s
        before, self._stored = self._stored, self._commanded_momentum(state)
        thrust = vehicle.thrust_torque_n_m(state.last_command.valves)
        torque = add(add(thrust, self.disturbance_n_m), known_n_m)
        impulse = sub(scale(torque, state.elapsed_s), sub(self._stored, before))
        change = transform(vehicle.inverse_inertia, impulse)

        mean_rad_s = add(self.rate_rad_s, scale(change, 0.5))
        miss = sub(scale(turned_rad, 1.0 / state.elapsed_s), mean_rad_s)
        self.rate_rad_s = add(self.rate_rad_s, change)
        if not steady_thrust:
            by_thrust = hadamard(miss, vec3(map(bool, thrust)))
            self.rate_rad_s, miss = add(self.rate_rad_s, by_thrust), sub(miss, by_thrust)
        step = gain * vehicle.period_s
        self.rate_rad_s = add(self.rate_rad_s, scale(miss, 2.0 * step))
        learnt = scale(transform(vehicle.inertia_kg_m2, miss), gain * step)
        self.disturbance_n_m = vec3(map(clamp, add(self.disturbance_n_m, learnt), self._most_n_m))

    def _commanded_momentum(self, state: State) -> Vec3:
        speeds = state.last_command.wheel_speeds_rad_s or state.wheel_speeds_rad_s
        return self._vehicle.wheel_momentum_n_m_s(speeds)
