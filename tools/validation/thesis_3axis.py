"""Three-axis slews on the ideal rig of French (2003), in the scenario `thesis-3axis`.

The thesis shows these runs only as plots, so every bound is our own. The error is that of the true
attitude at the end of the run. The random targets are seeded, with pitch within ±60°. The thesis
says that its PD law fails at (120°, 0°, 120°), and the last two rows fly that slew with its Euler
angle errors and with our rotation vector.
"""

import random
from collections.abc import Iterator, Sequence

from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison

_SOURCE = "French 2003, three axes"


def random_targets_deg(count: int) -> list[tuple[float, float, float]]:
    """Seeded yaw, pitch and roll, with pitch within ±60°."""
    uniform = random.Random(2003).uniform
    return [(uniform(-180, 180), uniform(-60, 60), uniform(-180, 180)) for _ in range(count)]


def comparisons(*, full: bool) -> Iterator[Comparison]:
    error_deg = _final_error_deg((175, 45, -90), {})
    yield Comparison.at_most(_SOURCE, "SDRE to (175°, 45°, -90°), final error", 0.1, error_deg, "°")

    targets = random_targets_deg(50 if full else 2)
    worst_deg = max(_final_error_deg(target, {}) for target in targets)
    yield Comparison.at_most(_SOURCE, f"SDRE, worst of {len(targets)} targets", 0.1, worst_deg, "°")

    case = "PD to (120°, 0°, 120°)"
    error_deg = _final_error_deg((120, 0, 120), {"law.name": "pd", "law.pd.error": "euler"})
    yield Comparison.at_least(_SOURCE, f"{case} on Euler angles fails", 10.0, error_deg, "°")
    error_deg = _final_error_deg((120, 0, 120), {"law.name": "pd"})
    yield Comparison.at_most(_SOURCE, f"{case} on the rotation vector", 0.1, error_deg, "°")


def _final_error_deg(target_deg: Sequence[float], overrides: dict[str, str]) -> float:
    scenario = load_scenario("thesis-3axis", overrides, target_deg=target_deg)
    error_deg = simulate(scenario.settings).final_error_deg
    assert error_deg is not None
    return error_deg
