"""Predicts the gyro's next reading, and smooths its readings without lag."""

from flight.maths.vectors import ZERO, Vec3, add, clamp, cross, scale, sub, transform, vec3
from flight.signals import Observation
from flight.vehicle import Vehicle

# How far the actuators may be from nominal, one sigma. French (2003) saw 0.8 to 1.55 of the thrust.
_THRUST_ERROR = 0.3
_WHEEL_ERROR = 0.2


class SteadyRate:
    """Expects the last reading again. Rates here still hold the gyro's bias."""

    def __init__(self) -> None:
        self._rate_rad_s = ZERO

    def start(self, reading_rad_s: Vec3, seen: Observation) -> None:
        self._rate_rad_s = reading_rad_s

    def predict(self, seen: Observation, bias_rad_s: Vec3) -> Vec3:
        """The reading to expect: the mean rate over this tick."""
        return self._rate_rad_s

    def correct(self, reading_rad_s: Vec3) -> Vec3:
        """Take in the reading, and give the rate now."""
        self._rate_rad_s = reading_rad_s
        return reading_rad_s


class MomentumModel(SteadyRate):
    """A Kalman filter on  J ω' = τ - h' - ω × (J ω + h) + d,  with h from the wheels' speeds.

    τ is the valves' nominal torque, and d, all other torque, is a random walk. The axes' errors
    are taken to be independent, which leaves three filters of two states.
    """

    def __init__(
        self, vehicle: Vehicle, noise_rad_s: float, torque_walk: Vec3, jump_rad_s: float
    ) -> None:
        super().__init__()
        self._vehicle = vehicle
        self._noise_rad_s = noise_rad_s
        self._jump_rad_s = jump_rad_s
        self._walks = vec3(torque_walk[i] * vehicle.inverse_inertia[i][i] for i in range(3))

    def start(self, reading_rad_s: Vec3, seen: Observation) -> None:
        super().start(reading_rad_s, seen)
        self._axes = [
            _Axis(rate, self._noise_rad_s, walk, self._jump_rad_s)
            for rate, walk in zip(reading_rad_s, self._walks, strict=True)
        ]
        self._stored = self._stored_momentum(seen)
        self._thrust = ZERO

    def predict(self, seen: Observation, bias_rad_s: Vec3) -> Vec3:
        vehicle, elapsed_s = self._vehicle, seen.elapsed_s
        stored, rate = self._stored_momentum(seen), sub(self._rate_rad_s, bias_rad_s)
        gyroscopic = cross(rate, add(transform(vehicle.inertia_kg_m2, rate), stored))
        impulse = sub(sub(self._stored, stored), scale(gyroscopic, elapsed_s))
        by_wheels = transform(vehicle.inverse_inertia, impulse)
        torque = vehicle.thrust_torque_n_m(seen.last_command.valves)
        thrust = transform(vehicle.inverse_inertia, torque)
        switched, self._thrust, self._stored = sub(thrust, self._thrust), thrust, stored
        return vec3(
            axis.predict(elapsed_s, by_wheels[i], thrust[i], switched[i])
            for i, axis in enumerate(self._axes)
        )

    def correct(self, reading_rad_s: Vec3) -> Vec3:
        self._rate_rad_s = vec3(map(_Axis.correct, self._axes, reading_rad_s))
        return self._rate_rad_s

    def _stored_momentum(self, seen: Observation) -> Vec3:
        """A slow line gives old speeds, so each is carried toward its command for its age."""
        speeds, ramp = list(seen.wheel_speeds_rad_s), self._vehicle.wheel_ramp_rad_s2
        for i, commanded in enumerate(seen.last_command.wheel_speeds_rad_s):
            wheel = seen.frame.wheels[i]
            if wheel.age_s and not wheel.fault:
                speeds[i] += clamp(commanded - speeds[i], ramp * wheel.age_s)
        return self._vehicle.wheel_momentum_n_m_s(tuple(speeds))


class _Axis:
    """The states are the mean rate over a tick, and the acceleration that nothing explains."""

    def __init__(self, rate: float, noise: float, walk: float, jump: float) -> None:
        self._noise_variance, self._walk_variance, self._jump = noise**2, walk**2, jump
        self._rate, self._unexplained = rate, 0.0
        self._rate_variance, self._covariance = noise**2, 0.0
        self._unexplained_variance = self._walk_variance
        #: The rate at the end of the tick, less the mean over it.
        self._lead = self._elapsed_s = 0.0

    def predict(self, elapsed_s: float, by_wheels: float, thrust: float, switched: float) -> float:
        lead = 0.5 * (by_wheels + (thrust + self._unexplained) * elapsed_s)
        self._rate += self._lead + lead
        self._lead, self._elapsed_s = lead, elapsed_s
        # An error in thrust lasts for as long as the valve is open, and a valve may be a tick late.
        self._unexplained_variance += self._walk_variance * elapsed_s
        self._unexplained_variance += (_THRUST_ERROR * switched) ** 2
        self._rate_variance += (_WHEEL_ERROR * by_wheels) ** 2 + (switched * elapsed_s) ** 2
        covariance_growth = self._unexplained_variance * elapsed_s
        self._rate_variance += (2.0 * self._covariance + covariance_growth) * elapsed_s
        self._covariance += covariance_growth
        return self._rate

    def correct(self, reading: float) -> float:
        residual = reading - self._rate
        if abs(residual) > self._jump:  # a knock or a push, which the model knew nothing of
            self._rate_variance, self._covariance = self._noise_variance, 0.0
            self._unexplained_variance += (residual / self._elapsed_s) ** 2
            self._rate = reading
        elif total := self._rate_variance + self._noise_variance:
            gain, slope_gain = self._rate_variance / total, self._covariance / total
            self._rate += gain * residual
            self._unexplained += slope_gain * residual
            self._unexplained_variance -= slope_gain * self._covariance
            self._covariance *= 1.0 - gain
            self._rate_variance *= 1.0 - gain
        return self._rate + self._lead
