"""A smooth rate and the disturbing torque, for fine pointing."""

from flight.maths.vectors import ZERO, Vec3, add, hadamard, scale, sub, transform
from flight.signals import State
from flight.vehicle import Vehicle


class TorqueObserver:
    """ω̂' = J⁻¹(τ + d̂) + 2k(ω - ω̂)  and  d̂' = k²J(ω - ω̂),  with both poles at -k.

    The torque τ is what was commanded, so the rate is smoothed without lag. The disturbance d̂ does
    the work of an integrator, but cannot wind up.
    """

    def __init__(self, vehicle: Vehicle, gain_per_s: float, state: State) -> None:
        self._vehicle = vehicle
        self._gain_per_s = gain_per_s
        self._stored = self._commanded_momentum(state)
        self.rate_rad_s = state.rate_rad_s
        self.disturbance_n_m = ZERO

    def update(self, state: State, gyroscopic_n_m: Vec3) -> None:
        """`gyroscopic_n_m` is  ω x H."""
        vehicle, gain = self._vehicle, self._gain_per_s
        before, self._stored = self._stored, self._commanded_momentum(state)
        thrust = vehicle.thrust_torque_n_m(state.last_command.valves)
        torque = sub(add(thrust, self.disturbance_n_m), gyroscopic_n_m)
        impulse = sub(scale(torque, state.elapsed_s), sub(self._stored, before))
        change = transform(vehicle.inverse_inertia, impulse)

        # A gyro gives the mean rate over the tick.
        miss = sub(state.rate_rad_s, add(self.rate_rad_s, scale(change, 0.5)))
        step = gain * vehicle.period_s
        self.rate_rad_s = add(add(self.rate_rad_s, change), scale(miss, 2.0 * step))
        learnt = scale(transform(vehicle.inertia_kg_m2, miss), gain * step)
        self.disturbance_n_m = add(self.disturbance_n_m, hadamard(learnt, vehicle.driven_mask))

    def _commanded_momentum(self, state: State) -> Vec3:
        speeds = state.last_command.wheel_speeds_rad_s or state.wheel_speeds_rad_s
        return self._vehicle.wheel_momentum_n_m_s(speeds)
