"""From swings to what people ask: where the centre of mass is, the inertia, and what to move."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from config.balance import Balance
from config.vehicle import AXES
from flight.maths.arrays import Array
from flight.vehicle import Vehicle
from ground.balance.fit import GRAVITY_N_M, RESPONSE, Trial, fit_swings
from ground.balance.swing import Swing
from ground.balance.trim import Advice, advise, gravity_change_n_m, offset_mm
from ground.identify import model
from ground.identify.findings import Estimate
from ground.identify.solver import Solution

#: An inertia that is less sure than this is not reported.
_WORST_INERTIA_SHARE = 0.05
#: A smaller response would need a rig ten times heavier than its settings say.
_LEAST_RESPONSE = 0.1
_WORST_SAG_SHARE = 0.1
_LEVEL_DEG = 0.5
_LEVEL_SIGMA_DEG = Balance(rig_mass_kg=1.0).level_sigma_deg

#: Each trim mass's position in mm, by its name.
Positions = Mapping[str, float]


@dataclass(frozen=True)
class Findings:
    """The rig as it was in the last swing."""

    #: As they were fitted, in the order of the fit's traces.
    swings: list[Swing]
    fit: Solution
    imbalance_n_m: tuple[Estimate, Estimate]
    #: These are None if the rig never moved.
    sag_n_m: Estimate | None
    flex_n_m: Estimate | None
    #: By axis, the moments that the moves measured.
    inertia_kg_m2: dict[str, Estimate]
    #: None without a `[balance]` table, or if there are problems.
    advice: Advice | None
    warnings: list[str]
    #: Why none of this must be acted on.
    problems: list[str]

    def gravity_n_m(self) -> tuple[Array, Array]:
        """The imbalance about roll and pitch and the sag, and their sigmas."""
        estimates = [*self.imbalance_n_m, self.sag_n_m or Estimate(math.nan, math.nan)]
        return np.array([e.value for e in estimates]), np.array([e.sigma for e in estimates])

    def offset_mm(self, balance: Balance) -> tuple[Array, Array]:
        """The centre of mass from the pivot, in the body, and its sigmas."""
        values, sigmas = self.gravity_n_m()
        return offset_mm(balance, values), np.abs(offset_mm(balance, sigmas))

    def by_name(self) -> dict[str, Estimate]:
        roll, pitch = self.imbalance_n_m
        named = {
            "imbalance_roll_n_m": roll,
            "imbalance_pitch_n_m": pitch,
            "sag_n_m": self.sag_n_m,
            "flex_n_m": self.flex_n_m,
            **{f"inertia_{axis}_kg_m2": each for axis, each in self.inertia_kg_m2.items()},
        }
        return {name: estimate for name, estimate in named.items() if estimate}

    @property
    def balanced(self) -> bool:
        return bool(self.advice and not self.advice.moves and not self.advice.shortfalls)


def find_balance(
    swings: Sequence[Swing], positions: Sequence[Positions], balance: Balance | None
) -> Findings:
    """The swings are in order. `balance` has the masses where they were in the last."""
    # An earlier swing may have been flown before the inertia was put right.
    settings = swings[-1].whole.settings
    trials = [
        _trial(replace(swing, whole=replace(swing.whole, settings=settings)), then, balance)
        for swing, then in zip(swings, positions, strict=True)
    ]
    found = _find(trials, balance)
    if _misfits(found.fit) and len(found.swings) == len(trials):
        shortened = [
            replace(trial, swing=trial.swing.middle()) if trace.misfits() else trial
            for trial, trace in zip(trials, found.fit.traces, strict=True)
        ]
        if not (again := _find(shortened, balance)).problems:
            note = "the model missed the start or the end of a swing, so only its middle is used"
            found = replace(again, warnings=[note, *again.warnings])
    if balance is None or found.problems or found.sag_n_m is None:
        return found
    measured = balance.inertia_measured or bool(found.inertia_kg_m2)
    advice = advise(balance, *found.offset_mm(balance), inertia_measured=measured)
    return replace(found, advice=advice, warnings=found.warnings + advice.shortfalls)


def _trial(swing: Swing, then: Positions, balance: Balance | None) -> Trial:
    if balance is None:
        return Trial(swing, np.zeros(3), np.zeros(3))
    moves_mm = {
        name: then[name] - mass.position_mm
        for name, mass in balance.masses.items()
        if then.get(name, mass.position_mm) != mass.position_mm
    }
    misplaced = [gravity_change_n_m(balance, {name: balance.step_mm / 2.0}) for name in moves_mm]
    sigma_n_m = np.linalg.norm(np.reshape(misplaced, (-1, 3)), axis=0)
    return Trial(swing, gravity_change_n_m(balance, moves_mm), sigma_n_m)


def _find(trials: list[Trial], balance: Balance | None) -> Findings:
    """If the moves cannot measure the inertia, it is taken as the settings have it."""
    level_sigma_rad = math.radians(balance.level_sigma_deg if balance else _LEVEL_SIGMA_DEG)
    moves = any(trial.trim_n_m.any() for trial in trials)
    fit = fit_swings(trials, level_sigma_rad, measuring=moves)
    if not moves or _measured_axes(fit):
        return _findings(trials, fit)

    response, sigma = fit.values[RESPONSE], fit.sigma(itemgetter(RESPONSE))
    ignored = response + 3.0 * sigma < _LEAST_RESPONSE
    swings = [trial.swing for trial in trials]
    if ignored or not (balance and balance.inertia_measured):
        trials = trials[-1:]
    misfits = _misfits(fit)
    found = _findings(trials, fit_swings(trials, level_sigma_rad, measuring=False))
    if ignored:
        how = "the opposite way" if response < -3.0 * sigma else "not at all"
        problem = (
            f"the moves between these swings changed the balance {how}; check that they were made, "
            "and each mass's direction in [balance.masses]"
        )
        return replace(found, problems=[problem])
    if misfits:
        return replace(found, fit=fit, swings=swings, problems=misfits)
    note = "the moves between these swings are too small to measure the inertia"
    return replace(found, warnings=[note, *found.warnings])


def _measured_axes(fit: Solution) -> list[str]:
    """Those whose inertia the moves have measured."""

    def share(i: int) -> float:
        return fit.sigma(lambda v: math.log(v[model.BODY_SCALES][i] / v[RESPONSE]))

    if not fit.values[RESPONSE] > fit.sigma(itemgetter(RESPONSE)) > 0.0:
        return []
    return [axis for i, axis in enumerate(AXES[:2]) if share(i) < _WORST_INERTIA_SHARE]


def _findings(trials: list[Trial], fit: Solution) -> Findings:
    """Turns the fit, which is in terms of the nominal pitch inertia, into true terms.

    The accelerations are sure. Unless both inertias are too, their nominal ratio is kept.
    """
    swings, measured = [trial.swing for trial in trials], _measured_axes(fit)
    settings, roll = swings[-1].whole.settings, model.BODY_SCALES.start
    moments = np.diag(settings.body.inertia_kg_m2).tolist()
    roll_share = moments[0] / Vehicle(settings).inertia_kg_m2[0][0]  # the wheels have the rest

    def roll_ratio(values: Array) -> float:
        return 1.0 if len(measured) == 2 else float(1.0 + roll_share * (values[roll] - 1.0))

    def estimate(quantity: Callable[[Array], float], nominal: float | None = None) -> Estimate:
        return Estimate(float(quantity(fit.values)), fit.sigma(quantity), nominal)

    def true(torque: Callable[[Array], float]) -> Estimate:
        by_roll = measured == ["roll"]
        return estimate(lambda v: torque(v) * (roll_ratio(v) if by_roll else 1.0) / v[RESPONSE])

    def moment(i: int) -> Estimate:
        return estimate(lambda v: moments[i] * v[roll + i] / v[RESPONSE], moments[i])

    def about_roll(values: Array, *torques: int) -> float:
        return float(values[list(torques)].sum() / roll_ratio(values))

    imbalance = true(lambda v: about_roll(v, GRAVITY_N_M[0])), true(itemgetter(GRAVITY_N_M[1]))
    sag, flex = None, None
    if any(swing.moved for swing in swings):
        sag = true(itemgetter(model.SAG_N_M))
        flex = true(lambda v: about_roll(v, model.SAG_N_M, model.FLEX_N_M) - v[model.SAG_N_M])
    inertia = {str(axis): moment(i) for i, axis in enumerate(AXES) if axis in measured}
    warnings = list(_warnings(swings[-1], sag))
    return Findings(swings, fit, imbalance, sag, flex, inertia, None, warnings, _misfits(fit))


def _warnings(swing: Swing, sag: Estimate | None) -> Iterator[str]:
    nudge = "swing again, and nudge it in pitch as you let go"
    if not swing.moved:
        yield (
            "the rig did not move in the last swing: it is well balanced, or was never let go"
            + ("" if sag else f"; to measure its depth, {nudge}")
        )
    if sag and sag.value < -2.0 * sag.sigma:
        yield "the rig is top-heavy: its centre of mass is above the pivot, so keep hold of it"
    elif sag and sag.sigma > _WORST_SAG_SHARE * abs(sag.value):
        yield f"the depth is poorly measured; once the rig clears its stop, {nudge}"
    if (tilt_deg := math.degrees(swing.held_tilt_rad)) > _LEVEL_DEG:
        yield (
            f"flight believed that the rig was held {tilt_deg:.1f}° from level, and the fit takes "
            "its word; if it was level, send zero before you calibrate, and swing again"
        )


def _misfits(fit: Solution) -> list[str]:
    """Yaw is left out: a bearing's own small torques turn it, and say nothing of the balance."""
    remedy = "look at the plot for a touch or a dragging cable, and use --from and --until"
    several = len(fit.traces) > 1
    if several:
        remedy += "; check that every move between the swings is stated, and its direction"
    return [
        f"{f'in swing {number}, ' * several}{misfit}; {remedy}"
        for number, trace in enumerate(fit.traces, 1)
        for axis, misfit in trace.misfits().items()
        if axis != "yaw"
    ]
