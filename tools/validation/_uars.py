"""Runs of the UARS scenarios, shared by the studies of attitude and orbit determination."""

from collections.abc import Callable, Mapping

from config.settings import Settings
from ground.attitude.budget import BudgetBuilder
from tools.scenario import load_scenario
from tools.simulation import simulate

TRACKERS = ("a", "b")
#: One tick to each star sample gives the same sightings as the scenario's 32, and far sooner.
FEW_TICKS = {"loop.rate_hz": 1.0 / 32.768}
#: A right covariance falls outside this many standard errors one time in a thousand.
STANDARD_ERRORS = 3.29


def fly(scenario: str, overrides: Mapping[str, object]) -> BudgetBuilder:
    settings = load_scenario(scenario, overrides).settings
    builder = BudgetBuilder(settings)
    problems = simulate(settings, [builder]).problems
    assert not problems, problems
    return builder


def draw_misalignments(
    nominal: Settings, gauss: Callable[[float, float], float]
) -> dict[str, object]:
    """For each optical sensor, from the uncertainty that the vehicle states."""
    assert nominal.optics
    return {
        f"sim.optics.{name}.misalignment_arcsec": [gauss(0.0, s) for s in each.alignment_arcsec]
        for name, each in nominal.optics.sensors.items()
    }
