"""Counts the gyro spikes of a simulated run, and those that fired a thruster."""

import math
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from config.settings import Settings
from flight.core import FlightCore
from flight.loop import TickRecord
from flight.maths.vectors import add, vec3
from hal.frames import VALVES_SHUT, GyroReading, SensorFrame, Valves

# A filter might act on a spike a little late.
_REACTION_TICKS = 3


def count_spikes(settings: Settings, records: Sequence[TickRecord]) -> tuple[int, int]:
    """The spikes in all, and those that fired a thruster.

    A valve may open just after a spike by chance. So the run is replayed with that one spike taken
    out, and the spike is to blame if the valve then stays shut.
    """
    spikes = list(_spikes(settings, records))
    valves = [record.output.actuators.valves for record in records]
    firings = 0
    for tick, clean in spikes:
        after = slice(tick, tick + _REACTION_TICKS)
        if opened := set(valves[after]) - {valves[tick - 1], VALVES_SHUT}:
            replayed = _replay(settings, records[: after.stop], clean)
            firings += bool(opened - set(replayed[after]))
    return len(spikes), firings


def _spikes(settings: Settings, records: Sequence[TickRecord]) -> Iterator[tuple[int, SensorFrame]]:
    """Each spiked tick, and its frame without the spike. It is found from the truth."""
    half_least_rad_s = 0.5 * math.radians(settings.sim.gyro.spike_deg_s[0])
    for tick, record in enumerate(records):
        gyro, truth = record.frame.gyro, record.truth
        assert gyro
        assert truth
        assert truth.gyro_bias_rad_s
        pairs = zip(gyro.rate_rad_s, add(truth.rate_rad_s, truth.gyro_bias_rad_s), strict=True)
        clean = vec3(true if abs(read - true) > half_least_rad_s else read for read, true in pairs)
        if clean != gyro.rate_rad_s:
            yield tick, replace(record.frame, gyro=GyroReading(clean))


def _replay(settings: Settings, records: Sequence[TickRecord], clean: SensorFrame) -> list[Valves]:
    core = FlightCore(settings)
    return [
        core.step(
            clean if record.frame.tick == clean.tick else record.frame,
            [request.command for request in record.requests],
        ).actuators.valves
        for record in records
    ]
