"""Tells a spike from a real jump in rate."""

import math

from flight.algorithms import Emit
from flight.maths.vectors import ZERO, Vec3, add, dot, largest, scale, sub, vec3
from flight.protocol.declaration import Event
from flight.vehicle import Vehicle

#: Now and then two spikes fall on ticks running.
LONGEST_SPIKE_TICKS = 2
#: A spike must stand out by this many times the recent misses' RMS length.
_SPIKE_RATIO = 5.0
_MEMORY_S = 1.0
_FEWEST_MEMORY_TICKS = 20
#: Rejecting this share of the ticks over this many memories draws a warning.
_MUCH = 0.03
_WINDOW_MEMORIES = 10


class GyroSpiking(Event, frozen=True):
    """The spike gate is rejecting so many readings that something is wrong."""

    event_name = "gyro_spiking"
    severity = "warning"
    text = (
        "the spike gate rejected {spikes} gyro readings in {within_s:.3g} s; check the gyro's "
        "wiring and mounting, or raise the estimator's spike_deg_s"
    )
    spikes: int
    within_s: float


class SpikeGate:
    """Puts the expected rate in place of a reading that is far from it, axis by axis.

    Far means past both the least spike and several times the recent misses. So the gate widens
    by itself for a noisy gyro, a slow loop or a hand on the rig.

    It was a spike only if every axis is soon as expected again. Otherwise it is real, as when the
    rig is knocked: the gate opens for as long as that lasts, and gives back the angle withheld.
    """

    def __init__(
        self, least_spike_rad_s: float, noise_rad_s: float, vehicle: Vehicle, emit: Emit
    ) -> None:
        self._least_squared = least_spike_rad_s**2
        self._emit, self._period_s = emit, vehicle.period_s
        memory_ticks = max(_FEWEST_MEMORY_TICKS, vehicle.ticks(_MEMORY_S))
        self._weight, self._window_ticks = 1.0 / memory_ticks, _WINDOW_MEMORIES * memory_ticks
        self._odd_ticks = 0
        self._withheld_rad, self._last_jump_rad_s = ZERO, 0.0
        self._warned = False
        self._ticks = self._window_start = self._spikes_before = 0
        #: The recent mean of the squared length of the miss, spikes apart, in (rad/s)².
        self.roughness = 3.0 * noise_rad_s**2
        self.spikes = 0

    def screen(self, reading: Vec3, expected: Vec3, elapsed_s: float) -> tuple[Vec3, Vec3]:
        """The rate to believe, and the angle swept."""
        self._ticks += 1
        x, y, z = reading
        squared = (x - expected[0]) ** 2 + (y - expected[1]) ** 2 + (z - expected[2]) ** 2
        if self._odd_ticks or squared > self._least_squared:
            miss = sub(reading, expected)
            limit = math.sqrt(max(self._least_squared, _SPIKE_RATIO**2 * self.roughness))
            if 0 < self._odd_ticks <= LONGEST_SPIKE_TICKS:
                # A spike goes right away. A jump that only sinks back inside the gate is real.
                limit = min(limit, 0.5 * self._last_jump_rad_s)
            if largest(miss) > limit:
                return self._take_odd(reading, miss, limit, elapsed_s)
            if 0 < self._odd_ticks <= LONGEST_SPIKE_TICKS:
                self._count_spike()
            self._odd_ticks, self._withheld_rad = 0, ZERO
        self.roughness += self._weight * (squared - self.roughness)
        return reading, (x * elapsed_s, y * elapsed_s, z * elapsed_s)

    def _take_odd(
        self, reading: Vec3, miss: Vec3, limit_rad_s: float, elapsed_s: float
    ) -> tuple[Vec3, Vec3]:
        self._odd_ticks += 1
        if self._odd_ticks > LONGEST_SPIKE_TICKS:
            self.roughness += self._weight * (dot(miss, miss) - self.roughness)
            withheld_rad, self._withheld_rad = self._withheld_rad, ZERO
            return reading, add(scale(reading, elapsed_s), withheld_rad)
        jump = vec3(each * (abs(each) > limit_rad_s) for each in miss)
        self._last_jump_rad_s = largest(jump)
        self._withheld_rad = add(self._withheld_rad, scale(jump, elapsed_s))
        believed = sub(reading, jump)
        return believed, scale(believed, elapsed_s)

    def _count_spike(self) -> None:
        """Warns once for each spell of trouble."""
        much = _MUCH * self._window_ticks
        if self._ticks - self._window_start > self._window_ticks:
            self._warned &= self.spikes - self._spikes_before >= 0.5 * much
            self._window_start, self._spikes_before = self._ticks, self.spikes
        self.spikes += 1
        recent = self.spikes - self._spikes_before
        if recent > much and not self._warned:
            self._warned = True
            self._emit(GyroSpiking(recent, (self._ticks - self._window_start) * self._period_s))
