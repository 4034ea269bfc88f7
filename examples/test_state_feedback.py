"""How a lab can test its own law. Run it with `pytest examples`."""

from pathlib import Path

import numpy as np
import pytest

from simsat import InputError, load_scenario, simulate_columns

LAW = "state_feedback:StateFeedback"
#: The yaw wheel's acceleration for each rad/s² of the body's, on the rig as built.
RATIO = (128.61 + 0.2324) / 0.2324
FREQUENCY_RAD_S = 0.2


@pytest.fixture(autouse=True)
def _find_the_law(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)


def fly(target_deg, overrides=None):
    """A critically damped yaw slew from the start, on the rig with perfect sensors."""
    gain = np.zeros((3, 6))
    gain[2, [2, 5]] = -RATIO * np.array([FREQUENCY_RAD_S**2, 2 * FREQUENCY_RAD_S])
    usual = {
        "law.name": LAW,
        f"law.{LAW}.gain": gain,
        "commands.slew.at_s": 0,
        "run.duration_s": 50,
    }
    scenario = load_scenario("thesis-yaw", usual | (overrides or {}), target_deg=target_deg)
    return simulate_columns(scenario.settings)


@pytest.mark.parametrize("target_deg", [5, -3])
def test_a_small_slew_follows_the_closed_form(target_deg):
    run = fly(target_deg)
    turned = FREQUENCY_RAD_S * run["time_s"]
    expected_deg = target_deg * (1 - (1 + turned) * np.exp(-turned))
    assert run["true_yaw_deg"] == pytest.approx(expected_deg, abs=0.05)


def test_it_still_arrives_if_the_rig_is_heavier_than_believed():
    run = fly(5, {"sim.inertia_scale": 1.3})
    assert run["true_yaw_deg"][-1] == pytest.approx(5, abs=0.05)
    assert run["mode"][-1] == "controlling"


def test_a_gain_of_the_wrong_shape_is_refused_before_anything_moves():
    with pytest.raises(InputError, match="a row for each of the 3 wheels"):
        fly(5, {f"law.{LAW}.gain": np.zeros((2, 6))})
