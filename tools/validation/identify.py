"""Hides a thrust and an inertia ratio in the noisy `excitation` run, and identifies them.

Each run draws a thrust of 0.75 to 1.55 of nominal, the range that French (2003) saw, and a wheel
inertia of 0.8 to 1.25. The fit sees only the nominal settings. The 3% bound is a criterion of ours.
An honest sigma gives errors whose RMS is one sigma. Thrust is compared with a full bottle's, and
wanders as gas is used, which its sigma does not cover.
"""

import math
import random
from collections.abc import Iterator

from flight.loop import TickRecord
from ground.identify.excitation import read_experiment
from ground.identify.findings import Estimate, list_findings
from ground.identify.fit import fit_rig
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison

_THRUST_SCALES = 0.75, 1.55  # as French (2003) saw
_WHEEL_SCALES = 0.8, 1.25
_BOUND_PCT = 3.0
_JUDGED = ("thrust_yaw_plus_n", "thrust_yaw_minus_n", "inertia_ratio_yaw")
_SHOWN = ("inertia_ratio_roll", "inertia_ratio_pitch", "imbalance_roll_n_m", "imbalance_pitch_n_m")

#: By name: what was found, and the truth.
_Trial = dict[str, tuple[Estimate, float]]


def comparisons(*, full: bool) -> Iterator[Comparison]:
    trials = [_trial(seed) for seed in range(20 if full else 2)]
    source = f"identify, {len(trials)} seeds"
    for name in _JUDGED + _SHOWN:
        pairs = [trial[name] for trial in trials]
        worst_pct = max(100.0 * abs(found.value / true - 1.0) for found, true in pairs)
        if name in _JUDGED:
            case = f"{name}, worst error"
            yield Comparison.at_most(source, case, _BOUND_PCT, worst_pct, "%", basis="criterion")
        else:
            yield Comparison.shown(source, f"{name}, worst error", None, worst_pct, "%")
    for kind in ("thrust", "inertia_ratio", "imbalance", "gyro_bias"):
        pairs = [pair for trial in trials for name, pair in trial.items() if name.startswith(kind)]
        squares = [((found.value - true) / found.sigma) ** 2 for found, true in pairs]
        rms = math.sqrt(sum(squares) / len(squares))
        case = f"{kind} error over its sigma, RMS"
        yield Comparison.shown(source, case, 1.0, rms, "", basis="closed_form")


def _trial(seed: int) -> _Trial:
    draw = random.Random(seed).uniform
    thrust_scale, wheel_scale = draw(*_THRUST_SCALES), draw(*_WHEEL_SCALES)
    hidden = {"sim.thrust_scale": thrust_scale, "sim.wheel_inertia_scale": wheel_scale}
    settings = load_scenario("excitation", {"run.seed": seed, **hidden}).settings
    records: list[TickRecord] = []
    simulate(settings, [records.append])
    # The fit is handed the nominal settings, so it cannot look the answer up.
    nominal = load_scenario("excitation", {"without": ["sim"]}).settings
    findings = list_findings(fit_rig(read_experiment(nominal, records)))

    middle = records[len(records) // 2].truth
    assert settings.sim.air_bearing
    assert middle
    assert middle.gyro_bias_rad_s
    truths = dict(zip(_SHOWN[2:], settings.sim.air_bearing.imbalance_n_m, strict=True))
    for axis, bias_rad_s in zip(("roll", "pitch", "yaw"), middle.gyro_bias_rad_s, strict=True):
        truths[f"gyro_bias_{axis}_deg_s"] = math.degrees(bias_rad_s)
    for name, found in findings.items():
        if found.nominal:
            truths[name] = found.nominal * (thrust_scale if "thrust" in name else wheel_scale)
    return {name: (findings[name], true) for name, true in truths.items()}
