"""Follows the advice of `simsat balance` on random rigs, for three swings at most.

Each rig has all of `lab`'s faults. Its centre of mass starts 1.5 mm to the side, in any direction,
and 2 to 6 mm deep. Its true inertia is 0.8 to 1.25 of nominal, and its roll inertia is up to 5% out
besides. Every fourth rig is 12 times lighter still, as the listing in French (2003) suggests that
SIMSAT is. The gyro has 1% of scale error and 0.5° of misalignment, and the rig is levelled to 0.02°
before each swing, all one sigma. Moves are rounded to 0.1 mm, and made exactly.

The fit sees only the nominal settings and the sensors. Offsets are true ones, after the moves that
the last swing advised. An honest sigma gives errors whose RMS is one sigma, or somewhat less where
the fit allows for faults that these rigs lack. A first swing takes the inertia as known, so its
errors are judged in terms of the true inertia.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from config.balance import Balance
from config.vehicle import STANDARD_GRAVITY_M_S2
from flight.loop import TickRecord
from flight.maths.arrays import Array
from ground.balance.findings import Findings, find_balance
from ground.balance.swing import read_swing
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison

_START_MM, _GOAL_MM, _MOST_SWINGS = 1.5, 0.01, 3
_THESIS_FACTOR = 12.0
_QUICK_DURATION_S = 65.0


@dataclass
class _Outcome:
    #: The true sideways offset after each swing's moves.
    sideways_mm: list[float] = field(default_factory=list)
    depth_error_mm: float = math.inf
    least_depth_mm: float = math.inf
    inertia_error_pct: float = math.inf
    errors_in_sigmas: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))


def comparisons(*, full: bool) -> Iterator[Comparison]:
    rigs = [_balance(seed, full=full) for seed in range(20 if full else 1)]
    source = f"balance, {len(rigs)} rigs" if full else "balance, 1 rig"
    worst_mm = max(rig.sideways_mm[-1] for rig in rigs)
    yield Comparison.at_most(source, "sideways offset at the end, worst", _GOAL_MM, worst_mm, "mm")
    for swings in range(1, _MOST_SWINGS):
        within = sum(rig.sideways_mm[:swings][-1] <= _GOAL_MM for rig in rigs)
        yield Comparison.shown(
            source, f"rigs within 0.01 mm after swing {swings}", None, within, ""
        )
    worst_mm = max(rig.depth_error_mm for rig in rigs)
    yield Comparison.at_most(source, "error in the depth of 0.5 mm, worst", 0.1, worst_mm, "mm")
    least_mm = min(rig.least_depth_mm for rig in rigs)
    yield Comparison.at_least(source, "least depth on the way", 0.25, least_mm, "mm")
    worst_pct = max(rig.inertia_error_pct for rig in rigs)
    yield Comparison.at_most(source, "absolute pitch inertia, worst error", 3.0, worst_pct, "%")
    for name in dict.fromkeys(name for rig in rigs for name in rig.errors_in_sigmas):
        errors = [each for rig in rigs for each in rig.errors_in_sigmas[name]]
        case, rms = f"{name}: error over its sigma, RMS", math.sqrt(np.mean(np.square(errors)))
        if full:
            yield Comparison.within(source, case, 1.0, rms, 0.5, "", basis="closed_form")
        else:  # too few errors to judge their spread
            yield Comparison.at_most(source, case, 3.0, rms, "")


def _balance(seed: int, *, full: bool) -> _Outcome:
    chance, nominal = random.Random(seed), load_scenario("swing", {"without": ["sim"]}).settings
    rig = nominal.balance
    assert rig
    heading = chance.uniform(0.0, math.tau)
    true_mm = _START_MM * np.array([math.cos(heading), math.sin(heading), 0.0])
    true_mm[2] = -chance.uniform(2.0, 6.0)
    scale = chance.uniform(0.8, 1.25) / (_THESIS_FACTOR if seed % 4 == 3 else 1.0)
    scales = scale * np.array([chance.uniform(0.95, 1.05), 1.0, 1.0])
    hidden = {
        "body.inertia_kg_m2": (scales * nominal.body.inertia_kg_m2).tolist(),
        "sim.wheel_inertia_scale": scale,
        "sim.gyro.scale_error_pct": [chance.gauss(0.0, 1.0) for _ in range(3)],
        "sim.gyro.misalignment_deg": [chance.gauss(0.0, 0.5) for _ in range(3)],
    }
    if not full:
        hidden["run.duration_s"] = _QUICK_DURATION_S

    outcome, swings, positions = _Outcome(), [], []
    for number in range(_MOST_SWINGS):
        x, y, z = true_mm * 1e-3 * rig.rig_mass_kg * STANDARD_GRAVITY_M_S2
        tilts_deg = [chance.gauss(0.0, rig.level_sigma_deg) for _ in range(2)]
        now = {
            "run.seed": _MOST_SWINGS * seed + number,
            "sim.air_bearing": {"imbalance_n_m": [-y, x], "sag_n_m": -z},
            "sim.start_attitude_deg": [0.0, *tilts_deg],
        }
        records: list[TickRecord] = []
        simulate(load_scenario("swing", hidden | now).settings, [records.append])
        swings.append(read_swing(nominal, records))
        positions.append({name: mass.position_mm for name, mass in rig.masses.items()})
        found = find_balance(swings, positions, rig)
        _judge(outcome, found, np.array([-y, x, -z]), scales)

        rig, shift_mm = _follow(found, rig)
        true_mm += shift_mm
        outcome.sideways_mm.append(math.hypot(*true_mm[:2]))
        outcome.depth_error_mm = abs(-true_mm[2] - rig.depth_mm)
        outcome.least_depth_mm = min(outcome.least_depth_mm, -true_mm[2])
        if found.balanced:
            break
    return outcome


def _follow(found: Findings, rig: Balance) -> tuple[Balance, Array]:
    """The rig after the advised moves, and how far they truly shift its centre of mass."""
    masses, shift_mm = dict(rig.masses), np.zeros(3)
    for move in found.advice.moves if found.advice else ():
        mass, by_mm = masses[move.mass], round(move.by_mm, 1)
        shift_mm += mass.mass_kg / rig.rig_mass_kg * by_mm * np.array(mass.direction)
        masses[move.mass] = replace(mass, position_mm=move.to_mm)
    return replace(rig, masses=masses), shift_mm


def _judge(outcome: _Outcome, found: Findings, true_n_m: Array, scales: Array) -> None:
    values, sigmas = found.gravity_n_m()
    which = "later swings"
    if inertia := found.inertia_kg_m2.get("pitch"):
        assert inertia.nominal
        true = inertia.nominal * scales[1]
        outcome.inertia_error_pct = 100.0 * abs(inertia.value / true - 1.0)
        outcome.errors_in_sigmas["inertia"].append((inertia.value - true) / inertia.sigma)
    else:
        which, true_n_m = "first swing", true_n_m / scales[[0, 1, 1]]
    *imbalance, sag = (values - true_n_m) / sigmas
    outcome.errors_in_sigmas[f"imbalance, {which}"] += imbalance
    outcome.errors_in_sigmas[f"sag, {which}"].append(sag)
