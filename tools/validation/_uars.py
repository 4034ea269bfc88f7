"""Runs of the UARS scenarios, shared by the studies of attitude determination."""

from collections.abc import Mapping

from ground.attitude.budget import BudgetBuilder
from tools.scenario import load_scenario
from tools.simulation import simulate

TRACKERS = ("a", "b")
#: One tick to each star sample gives the same sightings as the scenario's 32, and far sooner.
FEW_TICKS = {"loop.rate_hz": 1.0 / 32.768}


def fly(scenario: str, overrides: Mapping[str, object]) -> BudgetBuilder:
    settings = load_scenario(scenario, overrides).settings
    builder = BudgetBuilder(settings)
    problems = simulate(settings, [builder]).problems
    assert not problems, problems
    return builder
