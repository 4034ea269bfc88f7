"""The alignment and attitude uncertainties of the UARS study (1988), all three sigma.

Table 3 is the trackers' alignment from 21 pairs of simultaneous sightings. Tables 4 to 7 are the
error budget at the end of a flight, for the Kalman filter and the batch solution, before and after
that alignment. The study does not give its star catalogue, so these fly under a synthetic sky that
was sized to show as many stars, 5 or 29. Only Y, which alignment sets, is judged. X and Z are known
misses, because they depend on a prior for the gyro's bias that the study does not state.

The rows of Tables 8 and 9 start from the study's own Tables 5 and 7, not from our results, and so
check only how the error is carried through the instrument's gimbals.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from config.optics import RAD_PER_ARCSEC
from config.schema import Vec3
from ground.attitude.alignment import align, shared_ticks
from ground.attitude.batch import solve_batch
from ground.attitude.budget import Accuracy, BudgetBuilder
from ground.attitude.platform import platform_covariance
from ground.attitude.units import arcsec, three_sigma_arcsec
from tools.scenario import load_scenario
from tools.studies.comparison import Comparison
from tools.validation._uars import FEW_TICKS, TRACKERS, fly

_SCENARIOS = {5: "uars-5-stars", 29: "uars-pointing"}
_STAR_PAIRS = 21
_THREE_ORBITS = {"run.duration_s": 3 * 5796}

_ALIGNMENT = {"a": (43.8, 50.9, 54.5), "b": (43.8, 51.2, 54.3)}
#: By table and number of stars.
_ATTITUDE = {
    4: {5: (32.4, 64.6, 32.7), 29: (27.9, 63.8, 27.2)},
    5: {5: (29.0, 59.3, 26.0), 29: (24.7, 58.4, 21.4)},
    6: {5: (35.7, 64.8, 16.5), 29: (32.6, 62.1, 29.9)},
    7: {5: (28.8, 59.8, 14.0), 29: (28.5, 57.0, 23.8)},
}
#: X and RSS, by table, the table that it starts from, and number of stars.
_PLATFORM = {
    (8, 5): {5: (35.6, 104.3), 29: (32.2, 101.6)},
    (9, 7): {5: (35.4, 102.2), 29: (35.2, 102.4)},
}


def comparisons(*, full: bool) -> Iterator[Comparison]:
    ticks = {} if full else FEW_TICKS
    aligned = _align(fly(_SCENARIOS[29], ticks))
    for name, published in _ALIGNMENT.items():
        for axis, paper, ours in zip("XYZ", published, aligned[name], strict=True):
            case = f"tracker {name.upper()} aligned, {axis}"
            yield Comparison.within("UARS 1988, Table 3", case, paper, ours, 1.0, "arcsec", "paper")

    in_orbit = {
        f"optics.star_trackers.{name}.alignment_arcsec": [each / 3.0 for each in three_sigma]
        for name, three_sigma in aligned.items()
    }
    yield from _attitude_figures(4, 6, "as launched", ticks)
    yield from _attitude_figures(5, 7, "aligned", {**ticks, **in_orbit})
    yield from _platform_figures()


def _align(run: BudgetBuilder) -> dict[str, Vec3]:
    """From as many simultaneous sightings as the study had, spread over the run."""
    batch = solve_batch(run.arcs.arc())
    ticks = shared_ticks(batch.arc, batch.used)
    chosen = ticks[np.linspace(0, len(ticks) - 1, _STAR_PAIRS).round().astype(int)]
    found = align(batch.arc, batch.residuals, np.isin(batch.arc.measured.tick, chosen))
    return dict(zip(TRACKERS, map(arcsec, 3.0 * found.sigma_rad), strict=True))


def _attitude_figures(
    filter_table: int, batch_table: int, trackers: str, overrides: Mapping[str, object]
) -> Iterator[Comparison]:
    for stars, scenario in _SCENARIOS.items():
        budget = fly(scenario, overrides).budget()
        # With 5 stars, the study gives its filter three orbits to converge.
        longer = fly(scenario, {**overrides, **_THREE_ORBITS}).budget() if stars == 5 else budget
        case = f"{trackers}, {stars} synthetic stars"
        yield from _axes(filter_table, stars, f"filter, {case}", longer.filter)
        yield from _axes(batch_table, stars, f"batch, {case}", budget.batch)


def _axes(table: int, stars: int, case: str, accuracy: Accuracy | None) -> Iterator[Comparison]:
    source, (x, y, z) = f"UARS 1988, Table {table}", _ATTITUDE[table][stars]
    our_x, our_y, our_z = accuracy.total_arcsec if accuracy else (None, None, None)
    yield Comparison.shown(source, f"{case}, X", x, our_x, "arcsec", "paper")
    yield Comparison.within(source, f"{case}, Y", y, our_y, 0.15 * y, "arcsec", "paper")
    yield Comparison.shown(source, f"{case}, Z", z, our_z, "arcsec", "paper")


def _platform_figures() -> Iterator[Comparison]:
    """The study's own attitude rows, carried through the vehicle's platform."""
    optics = load_scenario(_SCENARIOS[29]).settings.optics
    assert optics
    assert optics.platform
    for (table, start), rows in _PLATFORM.items():
        for stars, published in rows.items():
            body = np.diag(np.square(np.multiply(_ATTITUDE[start][stars], RAD_PER_ARCSEC / 3.0)))
            axes = three_sigma_arcsec(platform_covariance(body, optics.platform))
            measured = axes[0], math.hypot(*axes)
            for row, paper, ours in zip(("X", "RSS"), published, measured, strict=True):
                case = f"platform from Table {start}, {stars} stars, {row}"
                yield Comparison.within(
                    f"UARS 1988, Table {table}", case, paper, ours, 0.005 * paper, "arcsec", "paper"
                )
