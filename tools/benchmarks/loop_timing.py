"""How punctual the real-time loop is, with its link, its log and a subscriber."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ground.client import Client
from ground.log import Log
from tools.benchmarks._punctuality import LATENESS_RATIO, bare_lateness_s, stolen_s
from tools.launch.processes import FlightProcess
from tools.studies.comparison import Comparison

_SOURCE = "loop timing"
_RATE_HZ = 200
_HIGHER_RATES_HZ = (400, 600, 800, 1000, 1500, 2000)


@dataclass(frozen=True)
class _Trial:
    bare_lateness_s: float
    lateness_s: float
    tick_time_s: float
    bare_overruns: int
    overruns: int
    #: Overruns that came after a tick of ours that took half the period or more.
    own_overruns: int
    stolen_s: float

    @property
    def holds(self) -> bool:
        return self.lateness_s <= LATENESS_RATIO * self.bare_lateness_s and not self.own_overruns


def comparisons(*, full: bool) -> Iterator[Comparison]:
    duration_s = 60 if full else 10
    trial, case = _try_rate(_RATE_HZ, duration_s), f"{_RATE_HZ} Hz for {duration_s} s"
    for name, seconds in (
        ("bare sleep loop, 99% lateness", trial.bare_lateness_s),
        ("flight, 99% lateness", trial.lateness_s),
        ("flight, 99% tick time", trial.tick_time_s),
    ):
        yield Comparison.shown(_SOURCE, f"{case}: {name}", None, 1e3 * seconds, "ms")
    ratio = trial.lateness_s / trial.bare_lateness_s
    yield Comparison.at_most(
        _SOURCE, f"{case}: lateness over the bare loop's", LATENESS_RATIO, ratio, ""
    )
    yield Comparison.shown(_SOURCE, f"{case}: bare loop's overruns", None, trial.bare_overruns, "")
    yield Comparison.shown(_SOURCE, f"{case}: flight's overruns", None, trial.overruns, "")
    yield Comparison.at_most(_SOURCE, f"{case}: of our making", 0, trial.own_overruns, "")
    yield Comparison.shown(_SOURCE, f"{case}: CPU withheld by the host", None, trial.stolen_s, "s")

    highest_hz, duration_s = _RATE_HZ if trial.holds else None, 10 if full else 3
    for rate_hz in _HIGHER_RATES_HZ:
        if not _try_rate(rate_hz, duration_s).holds:
            break
        highest_hz = rate_hz
    yield Comparison.shown(
        _SOURCE, f"highest rate that holds for {duration_s} s", None, highest_hz, "Hz"
    )


def _try_rate(rate_hz: int, duration_s: float) -> _Trial:
    bare_s = bare_lateness_s(rate_hz, duration_s)
    with tempfile.TemporaryDirectory() as folder:
        stolen_before_s = stolen_s()
        log = _fly(rate_hz, duration_s, folder)
        stolen_in_flight_s = stolen_s() - stolen_before_s
        timings = [record.timing for record in log]
    period_s = 1.0 / rate_hz
    lateness_s = np.array([timing.lateness_s for timing in timings])
    tick_time_s = np.array([timing.tick_time_s for timing in timings])
    overran = lateness_s[1:] >= period_s
    return _Trial(
        bare_lateness_s=float(np.percentile(bare_s, 99)),
        lateness_s=float(np.percentile(lateness_s, 99)),
        tick_time_s=float(np.percentile(tick_time_s, 99)),
        bare_overruns=sum(late_s >= period_s for late_s in bare_s),
        overruns=int(overran.sum()),
        own_overruns=int((overran & (tick_time_s[:-1] >= 0.5 * period_s)).sum()),
        stolen_s=stolen_in_flight_s,
    )


def _fly(rate_hz: int, duration_s: float, folder: str) -> Log:
    arguments = ("--hal", "sim", "--set", f"loop.rate_hz={rate_hz}", "--out", folder)
    with FlightProcess(*arguments) as flight, Client(flight.address) as ground:
        ground.send("arm")
        ground.send("slew", 60)
        ground.wait_until(lambda now: now.time_s >= duration_s, 3 * duration_s + 10)
        ground.send("shutdown")
        return Log(json.loads(flight.wait())["log"])
