"""The on-off thruster logic of Bryson's problems 3.3.1 and 3.3.2.

The Schmitt trigger's limit cycle is measured on the true motion over its last two cycles, and is
compared with Eqs. 3.13 and 3.14. The minimum-time law must come to rest at its target in
2√(θ/N), where θ is the slew and N is the thrusters' angular acceleration.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from flight.loop import TickRecord
from flight.maths.rotations import to_euler
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison
from tools.validation._tolerance import within_pct

_ACCELERATION_DEG_S2 = 1.0 / 3.0
_TARGET_DEG = 30.0
_TOLERANCE_PCT = 2.0
_CYCLES = 2
_AT_REST_DEG_S = 0.02  # one tick of thrust gives 0.017


class _Trace:
    """The true motion about yaw, and each firing's start and direction."""

    def __init__(self, scenario: str, overrides: Mapping[str, object]) -> None:
        self.samples: list[tuple[float, float, float]] = []
        self.firings: list[tuple[float, int]] = []
        self._valves = 0
        simulate(load_scenario(scenario, overrides).settings, [self._add])

    def _add(self, record: TickRecord) -> None:
        assert record.truth
        time_s, valves = record.output.telemetry.time_s, record.output.actuators.valves[2]
        yaw_rad, rate_rad_s = to_euler(record.truth.quaternion_xyzw)[0], record.truth.rate_rad_s[2]
        self.samples.append((time_s, math.degrees(yaw_rad), math.degrees(rate_rad_s)))
        if valves and valves != self._valves:
            self.firings.append((time_s, valves))
        self._valves = valves


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _limit_cycle("", rate_gain_s=5.0, on_deg=3.0, off_deg=1.0)
    if full:  # no figure here is a whole number of ticks
        yield from _limit_cycle(", other settings", rate_gain_s=3.1, on_deg=2.3, off_deg=0.7)

    trace = _Trace("bryson-min-time", {"run.duration_s": 25.0})
    source, least_s = "Bryson, problem 3.3.2", 2.0 * math.sqrt(_TARGET_DEG / _ACCELERATION_DEG_S2)
    stops = (b for a, b in pairwise(trace.samples) if a[2] > _AT_REST_DEG_S >= b[2])
    stopped_s, yaw_deg, _ = next(stops, (None, None, None))
    yield within_pct(
        source, "time to rest", least_s, stopped_s, "s", _TOLERANCE_PCT, basis="closed_form"
    )
    yield within_pct(source, "yaw at rest", _TARGET_DEG, yaw_deg, "°", _TOLERANCE_PCT)


def _limit_cycle(
    label: str, rate_gain_s: float, on_deg: float, off_deg: float
) -> Iterator[Comparison]:
    """Against Eqs. 3.13 and 3.14."""
    total, gap, braking = on_deg + off_deg, on_deg - off_deg, _ACCELERATION_DEG_S2 * rate_gain_s**2
    period_s = 4.0 * rate_gain_s * (total / gap + gap / (2.0 * braking))
    amplitude_deg = total / 2.0 + gap**2 / (8.0 * braking)
    rate_deg_s = gap / (2.0 * rate_gain_s)

    law = {"rate_gain_s": rate_gain_s, "on_deg": on_deg, "off_deg": off_deg}
    trace = _Trace("bryson-schmitt", {"law.schmitt": law})
    starts_s = [time_s for time_s, valves in trace.firings if valves > 0]
    first_s, last_s = starts_s[-1 - _CYCLES], starts_s[-1]
    _, yaws, rates = zip(*(s for s in trace.samples if first_s <= s[0] <= last_s), strict=True)
    for case, published, measured, unit in (
        ("period", period_s, (last_s - first_s) / _CYCLES, "s"),
        ("amplitude", amplitude_deg, (max(yaws) - min(yaws)) / 2.0, "°"),
        ("rate", rate_deg_s, (max(rates) - min(rates)) / 2.0, "°/s"),
    ):
        name = f"Schmitt limit cycle {case}{label}"
        yield within_pct(
            "Bryson, problem 3.3.1",
            name,
            published,
            measured,
            unit,
            _TOLERANCE_PCT,
            basis="closed_form",
        )
