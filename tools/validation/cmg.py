"""The pyramid of control moment gyros of Oh and Vadali (1988).

A steady torque is asked for until the stored momentum stops growing. That momentum, in units of one
rotor's h, is read from the body's true rate. The paper prints only the two figures along [1, 0, 0].
With the pyramid's skew angle δ, saturation is at 2 + 2 cos δ along y and 4 sin δ along z. The three
oblique figures come from a separate model of the paper's equations.

The slew is that of its Tables 2 and 3, scored on the truth. The paper says that it takes about
170 s, but not to what accuracy, so "within 1° by 170 s" is our own criterion.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np

from config.schema import Section, about
from flight.algorithms import Law
from flight.loop import TickRecord
from flight.maths.preferred_angles import preferred_angles
from flight.maths.rotations import IDENTITY, rotate, rotation_between
from flight.maths.vectors import ZERO, Vec3, largest, norm, scale, unit
from flight.signals import Demand, State, Tracking
from flight.vehicle import Vehicle
from hal.frames import Truth
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Basis, Comparison
from tools.validation._tolerance import within_pct

_SOURCE = "Oh and Vadali 1988"
_ROBUST = {"allocator.name": "singularity_robust"}
_STEADY_TORQUE_N_M = 0.2
#: That torque saturates the gyros in 30 s, and robust steering loses 12 s at its singularity.
_REACH_S, _ROBUST_REACH_S = 32.0, 60.0
_SHORT_SLEW_S = 180.0

_LEVEL, _FOR_X, _FOR_Y = (0, 0, 0, 0), (-60, 60, 120, -120), (-120, -60, 60, 120)
#: The direction, the angles of Table 1, the momentum reached over one rotor's, and its basis.
_TABLE_1: tuple[tuple[Vec3, Sequence[float], float, Basis], ...] = (
    ((1, 0, 0), _FOR_X, 3.1545, "paper"),
    ((0, 1, 0), _FOR_Y, 3.1545, "closed_form"),
    ((0, 0, 1), _LEVEL, 3.266, "closed_form"),
    ((1, 1, 1), _LEVEL, 3.165, "criterion"),
    ((4, 2, 0), _FOR_X, 3.221, "criterion"),
    ((2, 4, 0), _FOR_Y, 3.221, "criterion"),
)


class SteadyTorqueSettings(Section, frozen=True):
    torque_n_m: Annotated[Vec3, about("On the body.")] = ZERO


class SteadyTorque(Law[SteadyTorqueSettings]):
    Settings = SteadyTorqueSettings

    def control(self, state: State, tracking: Tracking) -> Demand:
        return Demand(self.settings.torque_n_m)


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _momenta(full=full)
    yield from _slews({} if full else {"run.duration_s": _SHORT_SLEW_S})


def _momenta(*, full: bool) -> Iterator[Comparison]:
    comparison = partial(within_pct, _SOURCE, unit="h")
    case = "momentum along [1, 0, 0] from zero angles"
    yield comparison(case, 1.15, _reach((1, 0, 0), _LEVEL), basis="paper")
    for direction, angles_deg, published, basis in _TABLE_1:
        case = f"momentum along {list(direction)} from Table 1's angles"
        yield comparison(case, published, _reach(direction, angles_deg), basis=basis)

    cmg_array = Vehicle(load_scenario("cmg-slew").settings).cmg_array
    assert cmg_array
    for direction, table_deg, published, basis in _TABLE_1 if full else _TABLE_1[:1]:
        found = preferred_angles(cmg_array, direction)
        angles_deg_found = [math.degrees(angle) for angle in found.angles_rad] if found else None
        reached = _reach(direction, angles_deg_found) if angles_deg_found else None
        case = f"momentum along {list(direction)} from angles found"
        yield comparison(case, published, reached, basis=basis)
        if direction == (1, 0, 0):  # the one case that the paper works through
            apart_deg = math.dist(angles_deg_found, table_deg) if angles_deg_found else None
            yield Comparison.at_most(_SOURCE, "those angles, from Table 1's", 0.1, apart_deg, "°")

    momenta = _momenta_along((1, 0, 0), _LEVEL, _ROBUST_REACH_S, _ROBUST)
    case = "robust steering along [1, 0, 0] from zero angles"
    yield comparison(case, 3.1545, max(momenta), basis="closed_form")


def _reach(direction: Vec3, angles_deg: Sequence[float]) -> float:
    """The momentum at which it first stops growing."""
    momenta = _momenta_along(direction, angles_deg, _REACH_S, {})
    return next((a for a, b in pairwise(momenta) if b < a), momenta[-1])


def _momenta_along(
    direction: Vec3, angles_deg: Sequence[float], duration_s: float, overrides: dict[str, str]
) -> list[float]:
    """Under a steady torque. The total is zero, so the body's true rate measures the rotors'."""
    law = f"{__name__}:{SteadyTorque.__name__}"
    torque = scale(unit(direction), -_STEADY_TORQUE_N_M)
    steady = {
        "law": {"name": law, law: {"torque_n_m": list(torque)}},
        "sim.start_rate_deg_s": [0, 0, 0],
        "sim.start_gimbal_angles_deg": list(angles_deg),
        "run.duration_s": duration_s,
        "loop.rate_hz": 10,
    }
    settings = load_scenario("cmg-slew", steady | overrides).settings
    assert settings.gimbals
    truths: list[Truth | None] = []
    simulate(settings, [lambda record: truths.append(record.truth)])
    rates = np.array([truth.rate_rad_s for truth in truths if truth])
    stored = -rates @ np.array(settings.body.inertia_kg_m2) / settings.gimbals.momentum_n_m_s
    return list(stored @ unit(direction))


class _Slew:
    """`cmg-slew`, scored on the truth."""

    def __init__(self, overrides: dict[str, object]) -> None:
        settings = load_scenario("cmg-slew", overrides).settings
        self._vehicle = Vehicle(settings)
        self._first: Vec3 | None = None
        self._angles_rad: tuple[float, ...] = ()
        self.within_1_deg_s: float | None = None
        self.peak_rate_rad_s = self.momentum_drift = 0.0
        simulate(settings, [self._watch])

    def _watch(self, record: TickRecord) -> None:
        truth, vehicle = record.truth, self._vehicle
        assert truth
        if norm(rotation_between(truth.quaternion_xyzw, IDENTITY)) > math.radians(1.0):
            self.within_1_deg_s = None
        elif self.within_1_deg_s is None:
            self.within_1_deg_s = record.output.telemetry.time_s

        angles = truth.gimbal_angles_rad
        turn_rad = largest(a - b for a, b in zip(angles, self._angles_rad, strict=False))
        self.peak_rate_rad_s = max(self.peak_rate_rad_s, turn_rad / vehicle.period_s)
        self._angles_rad = angles

        total = rotate(truth.quaternion_xyzw, vehicle.momentum_n_m_s(truth.rate_rad_s, (), angles))
        self._first = self._first or total
        drift = math.dist(total, self._first) / norm(self._first)
        self.momentum_drift = max(self.momentum_drift, drift)


def _slews(length: dict[str, object]) -> Iterator[Comparison]:
    held, robust = _Slew(length), _Slew({**length, **_ROBUST})
    slow = _Slew({**length, **_ROBUST, "gimbals.max_rate_rad_s": 0.2})
    for case, slew in (
        ("determinant hold", held),
        ("robust steering", robust),
        ("robust steering limited to 0.2 rad/s", slow),
    ):
        yield Comparison.at_most(_SOURCE, f"{case}: within 1° by", 170.0, slew.within_1_deg_s, "s")
    yield Comparison.at_most(
        _SOURCE,
        "robust steering: peak gimbal rate, against the hold's",
        held.peak_rate_rad_s,
        robust.peak_rate_rad_s,
        "rad/s",
    )
    case = "inertial momentum's drift with gimbals moving, over its size"
    yield Comparison.at_most("conservation", case, 1e-8, held.momentum_drift, "", "closed_form")
