"""The body's rate, from whichever sensors are still sound."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from config.attitude_sensor import AttitudeSensor
from flight.maths.rotations import Quat, from_rotation_vector, rotation_between, unrotate
from flight.maths.vectors import ZERO, Vec3, add, hadamard, norm, scale, sub, transform, vec3
from flight.protocol.telemetry import RateSource
from flight.signals import Observation
from flight.vehicle import Vehicle

_MEDIAN_SAMPLES = 5  # two spikes running are outvoted
_MEDIAN_NOISE_SHARE = 0.55  # the standard deviation of that median, over one sample's
_SENSOR_RATE_NOISE_RAD_S = math.radians(0.02)
_LONGEST_BASELINE_S = 2.0
_VISIBLE_RATE_RAD_S = math.radians(0.02)
_ROUNDING_RAD_S = 1e-9
# Long enough to reach back past a frozen gyro, which takes the checks 0.5 s to find.
_HISTORY_S = 1.5


def history_ticks(vehicle: Vehicle) -> int:
    """How many past observations `BodyRate` can use."""
    sensor = vehicle.settings.attitude_sensor
    span_s = _HISTORY_S + vehicle.settings.max_reading_age_s
    return vehicle.ticks(span_s + (_baseline_s(sensor) if sensor else 0.0)) + 2 * _MEDIAN_SAMPLES


class BodyRate:
    """Tracks the total momentum  L = Iω + h,  and gives  ω = I⁻¹(L - h)  about the driven axes.

    The wheels cannot change L, so a median of its last few measurements rejects spikes without
    delaying the damper, and the last good value serves when no sensor is left.
    """

    def __init__(self, vehicle: Vehicle, bias_rad_s: Vec3, history: Sequence[Observation]) -> None:
        self._vehicle = vehicle
        self._bias_rad_s = bias_rad_s
        sensor = vehicle.settings.attitude_sensor
        self._sensor = _AttitudeDifferences(sensor, vehicle) if sensor else None
        #: Each measurement of L, less the sum of the known impulses when it was made.
        self._samples: deque[Vec3] = deque(maxlen=_MEDIAN_SAMPLES)
        #: The sum so far of the commanded thrust and the gyroscopic torque.
        self.known_impulse = ZERO
        self._last: Observation | None = None
        self._gyro_heard_s = -math.inf
        self.source: RateSource = "wheels"
        self.momentum_n_m_s = self.rate_rad_s = ZERO
        needed = self._needed(list(history))
        gyro = vehicle.settings.gyro
        if gyro and gyro.noise_deg_s and len(needed) > 1:
            # Nothing shows that the oldest reading is not a frozen one.
            self._last = needed.pop(0)
        self._stored = self._stored_in(self._last or needed[0])
        for seen in needed:
            self.update(seen)

    @property
    def known(self) -> bool:
        return bool(self._samples)

    @property
    def noise_rad_s(self) -> float:
        """One sigma, about each axis."""
        if self._sensor and self.source == "attitude_sensor":
            return self._sensor.noise_rad_s
        gyro = self._vehicle.settings.gyro
        return _MEDIAN_NOISE_SHARE * math.radians(gyro.noise_deg_s) if gyro else 0.0

    @property
    def lag_s(self) -> float:
        """How long a change in L takes to show in full."""
        if self._sensor and self.source == "attitude_sensor":
            return self._sensor.lag_s
        return _MEDIAN_SAMPLES * self._vehicle.period_s

    def update(self, seen: Observation) -> None:
        if self._last and seen.frame.tick == self._last.frame.tick:
            return
        vehicle, stored = self._vehicle, self._stored_in(seen)
        # A gyro reading is the mean over the tick, so it is paired with the wheels' mean.
        mean_stored = scale(add(stored, self._stored), 0.5)
        self._add_known_impulse(seen)
        from_sensor = self._sensor.momentum(seen, mean_stored) if self._sensor else None
        reading = self._new_gyro_rate(seen, self._last)
        if reading:
            self._gyro_heard_s = seen.time_s
            self._take(add(transform(vehicle.inertia_kg_m2, reading), mean_stored))
        if seen.time_s - self._gyro_heard_s <= vehicle.settings.max_reading_age_s:
            self.source = "gyro"
        elif self._sensor and self._sensor.is_live(seen.time_s):
            self.source = "attitude_sensor"
            if from_sensor:
                self._take(from_sensor)
        else:
            self.source = "wheels"
        self._last, self._stored = seen, stored
        if self._samples:
            middle = vec3(map(median, zip(*self._samples, strict=True)))
            self.momentum_n_m_s = add(middle, self.known_impulse)
            rate = transform(vehicle.inverse_inertia, sub(self.momentum_n_m_s, stored))
            self.rate_rad_s = hadamard(rate, vehicle.driven_mask)

    def _needed(self, history: list[Observation]) -> list[Observation]:
        """A sound gyro needs only the end of the history, which spares a fast loop a stall."""
        recent = history[-_MEDIAN_SAMPLES - 1 :]
        sound = all(self._new_gyro_rate(seen, last) for last, seen in pairwise(recent))
        return recent if sound else history

    def _new_gyro_rate(self, seen: Observation, last: Observation | None) -> Vec3 | None:
        """The reading less its bias, if it is fresh, in range and not frozen."""
        settings, reading = self._vehicle.settings, seen.frame.gyro
        if not (settings.gyro and reading) or reading.fault:
            return None
        limit = math.radians(settings.gyro.range_deg_s)
        in_range = all(abs(each) < limit for each in reading.rate_rad_s)
        if reading.age_s > settings.max_reading_age_s or not in_range:
            return None
        rate = sub(reading.rate_rad_s, self._bias_rad_s)
        if last and last.frame.gyro and last.frame.gyro.rate_rad_s == reading.rate_rad_s:
            # Only a gyro without noise may repeat itself, and only while nothing moves the body.
            given = sub(
                self._thrust_impulse(seen), sub(self._stored_in(seen), self._stored_in(last))
            )
            moved = norm(transform(self._vehicle.inverse_inertia, given)) > _ROUNDING_RAD_S
            miss = norm(sub(hadamard(rate, self._vehicle.driven_mask), self.rate_rad_s))
            if settings.gyro.noise_deg_s or moved or (self.known and miss > _VISIBLE_RATE_RAD_S):
                return None
        return rate

    def _take(self, momentum: Vec3) -> None:
        self._samples.append(sub(momentum, self.known_impulse))

    def _add_known_impulse(self, seen: Observation) -> None:
        turn = from_rotation_vector(scale(self.rate_rad_s, seen.elapsed_s))
        turned = sub(unrotate(turn, self.momentum_n_m_s), self.momentum_n_m_s)
        self.known_impulse = add(self.known_impulse, add(self._thrust_impulse(seen), turned))

    def _thrust_impulse(self, seen: Observation) -> Vec3:
        return scale(self._vehicle.thrust_torque_n_m(seen.last_command.valves), seen.elapsed_s)

    def _stored_in(self, seen: Observation) -> Vec3:
        angles = seen.frame.gimbal_angles_rad
        return self._vehicle.momentum_n_m_s(ZERO, seen.wheel_speeds_rad_s, angles)


def _baseline_s(sensor: AttitudeSensor) -> float:
    """The time between two attitudes whose difference gives a rate that is quiet enough."""
    wanted_s = math.sqrt(2.0) * math.radians(sensor.noise_deg) / _SENSOR_RATE_NOISE_RAD_S
    return max(min(wanted_s, _LONGEST_BASELINE_S), 1.0 / sensor.rate_hz)


class _AttitudeDifferences:
    """The mean of L between two attitudes:  (I Δθ + ∫h dt) / Δt."""

    def __init__(self, sensor: AttitudeSensor, vehicle: Vehicle) -> None:
        self._inertia = vehicle.inertia_kg_m2
        self._baseline_s = _baseline_s(sensor)
        self._votes_s = _MEDIAN_SAMPLES * max(1.0 / sensor.rate_hz, vehicle.period_s)
        self.noise_rad_s = math.sqrt(2.0) * math.radians(sensor.noise_deg) / self._baseline_s
        self.lag_s = self._baseline_s + self._votes_s
        self._attitude: Quat | None = None
        self._turn_rad = self._stored_integral = ZERO
        #: For each reading, its time and  Iθ + ∫h dt  then.
        self._marks: deque[tuple[float, Vec3]] = deque()
        self._heard_s = -math.inf

    def is_live(self, time_s: float) -> bool:
        return time_s - self._heard_s <= self.lag_s

    def momentum(self, seen: Observation, stored: Vec3) -> Vec3 | None:
        self._stored_integral = add(self._stored_integral, scale(stored, seen.elapsed_s))
        reading = seen.frame.attitude
        if not (reading and math.isfinite(sum(reading.quaternion_xyzw) + reading.age_s)):
            return None
        if not self.is_live(seen.time_s):  # the body may have turned by any amount in the gap
            self._marks.clear()
        if self._attitude:
            step_rad = rotation_between(self._attitude, reading.quaternion_xyzw)
            self._turn_rad = add(self._turn_rad, step_rad)
        self._attitude, self._heard_s = reading.quaternion_xyzw, seen.time_s
        time_s = seen.time_s - reading.age_s
        stored_integral = sub(self._stored_integral, scale(stored, reading.age_s))
        mark = add(transform(self._inertia, self._turn_rad), stored_integral)
        marks = self._marks
        marks.append((time_s, mark))
        while len(marks) > 2 and time_s - marks[1][0] >= self._baseline_s:
            marks.popleft()
        then_s, then = marks[0]
        if time_s - then_s < 0.5 * self._baseline_s:
            return None
        return scale(sub(mark, then), 1.0 / (time_s - then_s))
