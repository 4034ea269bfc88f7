"""Tells a spike from a real jump in rate."""

from flight.maths.vectors import Vec3

#: Now and then two spikes fall on ticks running.
_LONGEST_SPIKE_TICKS = 2


class SpikeGate:
    """Puts the expected rate in place of a reading that is far from it, axis by axis.

    A jump that lasts is real, as when the rig is knocked. The gate then opens until readings are
    as expected again, and gives back the angle that it withheld.
    """

    def __init__(self, threshold_rad_s: float) -> None:
        self._threshold_rad_s = threshold_rad_s
        self._odd_ticks = [0, 0, 0]
        self._withheld_rad = [0.0, 0.0, 0.0]
        self.spikes = 0

    def screen(self, reading: Vec3, expected: Vec3, elapsed_s: float) -> tuple[Vec3, Vec3]:
        """The rate to believe, and the angle swept."""
        rate, swept = list(reading), [each * elapsed_s for each in reading]
        for axis in range(3):
            jump = reading[axis] - expected[axis]
            if abs(jump) <= self._threshold_rad_s:
                self.spikes += 0 < self._odd_ticks[axis] <= _LONGEST_SPIKE_TICKS
                self._odd_ticks[axis], self._withheld_rad[axis] = 0, 0.0
                continue
            self._odd_ticks[axis] += 1
            if self._odd_ticks[axis] <= _LONGEST_SPIKE_TICKS:
                rate[axis], swept[axis] = expected[axis], expected[axis] * elapsed_s
                self._withheld_rad[axis] += jump * elapsed_s
            else:
                swept[axis] += self._withheld_rad[axis]
                self._withheld_rad[axis] = 0.0
        return (rate[0], rate[1], rate[2]), (swept[0], swept[1], swept[2])
