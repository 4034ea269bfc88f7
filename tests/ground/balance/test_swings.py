"""Fits to swings made as a person would make them. Accuracy at large is a validation study."""

import math

import pytest
from msgspec.structs import replace

from config.errors import InputError
from flight.maths.rotations import to_euler
from ground.balance.findings import find_balance
from ground.balance.swing import read_swing
from tests.support import Testbed


def held(imbalance_n_m, overrides=None):
    """Flight has calibrated once by itself, and the operator now does so again."""
    usual = {"sim.air_bearing.imbalance_n_m": imbalance_n_m, "estimator.kalman.calibration_s": 2}
    return Testbed("lab", usual | (overrides or {})).run(3).send("zero", "calibrate 6").run(7)


def let_go(bed, seconds):
    bed.world.restrain(False)
    return bed.run(seconds)


def fit(*beds, positions=({},), **window):
    """From what a real rig would log: no truth, and no [sim]."""
    swings = [
        read_swing(bed.settings.nominal(), [replace(r, truth=None) for r in bed.records], **window)
        for bed in beds
    ]
    return find_balance(swings, positions, beds[-1].settings.balance)


def assert_found(found, expected_n_m, share):
    values, sigmas = found.gravity_n_m()
    assert not found.problems
    assert values == pytest.approx(expected_n_m, rel=share, abs=0.02)
    assert (abs(values - expected_n_m) < 3.5 * sigmas).all()


@pytest.mark.parametrize("rate_hz", [10, 50])
def test_a_rig_that_reaches_the_pedestal_and_trips_the_pitch_limit(rate_hz):
    bed = let_go(held([-0.5, -1.6], {"loop.rate_hz": rate_hz}), 15)
    assert min(to_euler(r.truth.quaternion_xyzw)[1] for r in bed.records) < math.radians(-29.9)
    found = fit(bed)
    assert found.swings[0].ending == "pedestal"
    assert_found(found, [-0.5, -1.6, 5], 0.03)


def test_a_nudge_at_the_start_and_a_catch_at_the_end_are_left_out():
    bed = let_go(held([0.2, 0.3]), 1.5)
    bed.world.plant.impose_rate((0.0, 0.01, 0.0))
    bed.run(30).world.restrain(True)
    assert_found(fit(bed.run(3)), [0.2, 0.3, 5], 0.03)


def test_a_blow_ends_the_swing():
    bed = let_go(held([0.2, 0.3]), 15)
    bed.world.plant.impose_rate((0.1, -0.02, 0.0))
    found = fit(bed.run(3))
    assert found.swings[0].ending == "touch"
    assert_found(found, [0.2, 0.3, 5], 0.03)


def test_a_dragging_cable_gives_no_advice():
    bed = held([0.2, 0.3])
    bed.world.plant.disturbances.append(lambda time_s, *_: (0.2 * math.sin(2 * time_s), 0.0, 0.0))
    bed.world.restrain(True)
    found = fit(let_go(bed, 15))
    assert "misses the roll rate" in found.problems[0]
    assert found.advice is None


def test_a_top_heavy_rig_is_told_so_and_made_stable():
    found = fit(let_go(held([0.1, 0.3], {"sim.air_bearing.sag_n_m": -1.5}), 20))
    assert "top-heavy" in found.warnings[0]
    (move,) = [each for each in found.advice.moves if each.mass == "vertical"]
    assert -1.5 - 5 * 9.80665e-3 * move.by_mm == pytest.approx(0.556, abs=0.15)


def test_a_rig_that_was_never_let_go_is_not_called_balanced():
    found = fit(held([0.5, 0.5]).run(10))
    assert (found.sag_n_m, found.balanced) == (None, False)
    assert "never let go" in found.warnings[0]


def test_a_move_made_the_wrong_way_is_noticed():
    beds = let_go(held([0.0, 0.6]), 12), let_go(held([0.0, 1.2]), 12)
    found = fit(*beds, positions=[{"lengthwise": 30.0}, {}])
    assert "the opposite way" in found.problems[0]
    assert found.advice is None


def test_a_log_that_holds_no_free_swing_is_refused():
    with pytest.raises(InputError, match="not held still"):
        fit(
            Testbed("lab", {"sim.air_bearing": {"restrained": False, "imbalance_n_m": [1, 1]}}).run(
                5
            )
        )
    with pytest.raises(InputError, match="no free swing"):
        fit(Testbed("thesis-yaw").run(3).send("arm", "slew 10").run(2))
    with pytest.raises(InputError, match="ends too soon"):
        fit(let_go(held([1.0, 1.0]), 0.9))
