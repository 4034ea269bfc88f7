"""Every simulated fault of the fault table, at 20 moments of a 60° slew each way on `lab`.

The moments are spread evenly from the start of the slew to just after its end, and each run has its
own seed. Each is flown twice, once with recovery and once with the body let go, and both are judged
on the true yaw rate from the tick in which safe mode comes.

- With the gyro and the yaw wheel sound, the rate must be under 0.1°/s, and stay there, within 1.3
  times the least time that the wheel's ramp allows, plus 2 s. The rows give the worst time over
  that allowance. Against a stuck valve the least time includes the valve's true torque.
- With the gyro lost and no other sensor, the rate must end under 0.5°/s.
- At no tick may the body turn more than 0.5°/s faster than it would have if let go.
- Where the yaw wheel cannot serve, flight must say so, or else leave the body at rest.

Some faults cannot show at some moments: reversed thrusters that never fire again, for one. Such a
run must end at rest all the same. Runs without a fault, on further seeds, must raise no alarm.
"""

import math
from collections.abc import Iterator, Sequence

from tools.scenario import load_scenario
from tools.studies.comparison import Comparison
from tools.validation._faults import FAULTS, Fault, Run, allowed_s, fly, stuck_deg_s2

_SLEW_AT_S, _SPAN_S, _MOMENTS = 30.0, 28.0, 20
_TARGET_DEG = 60.0
_WORSE_DEG_S = 0.5
_CLEAN_RUNS, _FIRST_CLEAN_SEED = 200, 1000
# A stuck valve or reversed thrusters can hide for most of a slew, and take longest to stop.
_AFTERWARDS_S, _AFTER_MOTION_FAULT_S = 25.0, 50.0

#: When, the slew's target, and the seed.
_Case = tuple[float, float, int]


def comparisons(*, full: bool) -> Iterator[Comparison]:
    cases = [
        (_SLEW_AT_S + _SPAN_S * (i + 0.5) / _MOMENTS, sign * _TARGET_DEG, 2 * i + (sign < 0))
        for i in range(_MOMENTS)
        for sign in (1, -1)
    ]
    for number, fault in enumerate(FAULTS):
        if full:
            yield from _judge(fault, cases)
        elif number % 5 == 0:
            yield from _judge(fault, [cases[3 + number]])
    seeds = range(_FIRST_CLEAN_SEED, _FIRST_CLEAN_SEED + (_CLEAN_RUNS if full else 2))
    alarms = sum(_fly_clean(seed).alarms for seed in seeds)
    yield Comparison.at_most(f"No fault, {len(seeds)} runs", "warnings and faults", 0, alarms, "")


def _judge(fault: Fault, cases: Sequence[_Case]) -> Iterator[Comparison]:
    time_ratios, worse_deg_s, delays_s, runs = [0.0], [0.0], [0.0], []
    afterwards_s = _AFTER_MOTION_FAULT_S if fault.check == "motion" else _AFTERWARDS_S
    for at_s, target_deg, seed in cases:
        overrides = {"commands.slew.yaw_deg": target_deg, "run.seed": seed}
        overrides["run.duration_s"] = at_s + afterwards_s
        settings = fault.settings(at_s, overrides)
        runs.append(run := fly(settings))
        if run.found_s is None:
            continue
        delays_s.append(run.found_s - at_s)
        let_go = fly(fault.settings(at_s, overrides | {"limits.recover_after_fault": False}))
        pairs = zip(run.rates_deg_s, let_go.rates_deg_s, strict=True)
        worse_deg_s.append(max(abs(ours) - abs(theirs) for ours, theirs in pairs))
        rest_s = run.rest_s(fault.rest_deg_s)
        most_s = allowed_s(settings, run.rates_deg_s[0], stuck_deg_s2(fault, let_go))
        time_ratios.append(math.inf if rest_s is None else rest_s / most_s)

    source = f"{fault.title}, {len(cases)} runs"
    if fault.outcome == "timely":
        worst = max(time_ratios)
        measured = worst if math.isfinite(worst) else None
        yield Comparison.at_most(source, "time to rest, over the allowance", 1.0, measured, "")
    if fault.outcome == "told":
        silent = sum(not run.told and abs(run.last_rate_deg_s) >= fault.rest_deg_s for run in runs)
        yield Comparison.at_most(source, "left turning without a word", 0, silent, "runs")
    else:
        last_deg_s = max(abs(run.last_rate_deg_s) for run in runs)
        yield Comparison.at_most(source, "rate at the end", fault.rest_deg_s, last_deg_s, "°/s")
    yield Comparison.at_most(source, "faster than if let go", _WORSE_DEG_S, max(worse_deg_s), "°/s")
    opened = sum(run.valves_opened for run in runs)
    yield Comparison.at_most(source, "a valve commanded open afterwards", 0, opened, "runs")
    yield Comparison.shown(source, "longest until safe mode", None, max(delays_s), "s")
    if unfound := sum(run.found_s is None for run in runs):
        yield Comparison.shown(source, "never showed", None, unfound, "runs")


def _fly_clean(seed: int) -> Run:
    target_deg = _TARGET_DEG if seed % 2 else -_TARGET_DEG
    return fly(load_scenario("lab", {"run.seed": seed}, target_deg=[target_deg]).settings)
