"""The shipped sweeps against the parameter studies of French (2003), Figures 27, 47 and 48.

Settling times leave out the thesis's 20 s hold. `settling-vs-gas` is read at 0.045 lbf a valve.
For `best-gain`, a line is fitted to the least settling time at each angle, as the thesis did for
its Eq. 43. For `switch-level`, each row is the change from a level of 2 to one of 0.01, at a rate
gain of 10 s; the thesis found that the lower level always settles sooner, and that it uses more gas
at 20° and 40° but less at 60°. Without `--full`, only the gains up to 8 s of the first are flown.
"""

from collections.abc import Iterator

import numpy as np

from tools.studies.comparison import Comparison
from tools.sweep.definition import load_sweep
from tools.sweep.outcome import Job, run_case
from tools.sweep.plan import Plan, plan_sweep
from tools.sweep.table import Row, best_rows, group, to_rows

_GAIN, _ANGLE, _LEVEL = "law.pd.rate_gain_s", "commands.slew.yaw_deg", "law.pd.switch_energy"
_SETTLING, _THRUST = "settling_time_s", "thrust_time_s"
_EQ_43_S_PER_DEG, _EQ_43_S = 0.1996, 10.671


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _settling_against_gas(full=full)
    if full:
        yield from _best_gain()
        yield from _switch_level()


def _settling_against_gas(*, full: bool) -> Iterator[Comparison]:
    sweep = load_sweep("settling-vs-gas")
    sweep.fix("thrusters.force_per_valve_n", 0.2002, "study")
    if not full:
        sweep.grid[_GAIN] = sweep.grid[_GAIN][:4]
    rows = _fly(plan_sweep(sweep))
    source, best = "French 2003, Figure 47", min(rows, key=lambda row: row[_SETTLING])
    yield Comparison.within(
        source, "best gain, to the grid's step", 6.04, best[_GAIN], 1, "s", "paper"
    )
    yield Comparison.shown(source, "its settling", 20.55, best[_SETTLING], "s", "paper")
    yield Comparison.shown(source, "its thrust", None, best[_THRUST], "s")
    case = f"gain {rows[-1][_GAIN]:g}"
    yield Comparison.shown(source, f"{case} settling", None, rows[-1][_SETTLING], "s")
    yield Comparison.at_most(source, f"{case} saves thrust", best[_THRUST], rows[-1][_THRUST], "s")


def _best_gain() -> Iterator[Comparison]:
    plan = plan_sweep(load_sweep("best-gain"))
    source, best = "French 2003, Eq. 43", best_rows(plan, _fly(plan))
    angles_deg, times_s = np.array([(row[_ANGLE], row[_SETTLING]) for row in best]).T
    slope, offset = np.polyfit(angles_deg, times_s, 1)
    yield Comparison.shown(source, "slope", _EQ_43_S_PER_DEG, slope, "s/°", "paper")
    yield Comparison.shown(source, "intercept", _EQ_43_S, offset, "s", "paper")
    worst_s = np.abs(times_s - _EQ_43_S - _EQ_43_S_PER_DEG * angles_deg).max()
    yield Comparison.shown(source, "farthest point from its line", None, worst_s, "s")
    for row in best[0], best[-1]:
        yield Comparison.shown(source, f"best gain at {row[_ANGLE]}°", None, row[_GAIN], "s")


def _switch_level() -> Iterator[Comparison]:
    source, rows = "French 2003, Figure 27", _fly(plan_sweep(load_sweep("switch-level")))
    for (angle_deg,), runs in group(rows, [_ANGLE]).items():
        low, *_, high = sorted(runs, key=lambda row: row[_LEVEL])
        settling_s, thrust_s = (low[name] - high[name] for name in (_SETTLING, _THRUST))
        yield Comparison.at_most(source, f"{angle_deg}° change of settling", 0, settling_s, "s")
        yield Comparison.shown(source, f"{angle_deg}° change of thrust", None, thrust_s, "s")


def _fly(plan: Plan) -> list[Row]:
    jobs = (Job(place, plan.scenario(case), None) for place, case in enumerate(plan.cases))
    return to_rows(plan, {job.place: run_case(job) for job in jobs})
