"""The advice, judged by where the masses' moments then put the centre of mass."""

import numpy as np
import pytest

from config.balance import Balance, TrimMass
from config.errors import InputError
from ground.balance.trim import advise
from tools.scenario import load_scenario

SURE = np.full(3, 1e-4)
X, Y, Z = (TrimMass(2.0, tuple(axis), (-150, 150)) for axis in np.eye(3).tolist())


def rig(**masses):
    return Balance(100.0, masses=masses)


def follow(balance, now_mm, sigma_mm=SURE, measured=True):
    advice = advise(balance, np.array(now_mm), sigma_mm, inertia_measured=measured)
    after_mm = np.array(now_mm)
    for move in advice.moves:
        mass = balance.masses[move.mass]
        assert mass.travel_mm[0] <= move.to_mm <= mass.travel_mm[1]
        assert move.to_mm == pytest.approx(mass.position_mm + move.by_mm)
        assert 10 * move.by_mm == pytest.approx(round(10 * move.by_mm))
        along = np.array(mass.direction) / np.linalg.norm(mass.direction)
        after_mm += mass.mass_kg * move.by_mm * along / balance.rig_mass_kg
    assert advice.offset_after_mm == pytest.approx(after_mm)
    return advice, after_mm


def test_each_move_says_how_far_and_which_way():
    backward = TrimMass(2.0, (0, -1, 0), (0, 200), position_mm=100)
    advice, _ = follow(rig(x=X, y=backward, z=Z), [1.0, -0.5, -0.1])
    moves = [(each.mass, each.by_mm, each.to_mm, each.way) for each in advice.moves]
    assert moves == [
        ("x", -50, -50, "toward -x"),
        ("y", -25, 75, "toward +y"),
        ("z", -20, -20, "down"),
    ]


def test_slanting_and_spare_masses_share_the_work():
    slants = {
        f"m{i}": TrimMass(1.5, each, (-200, 200))
        for i, each in enumerate([(1, 0, 1), (-1, 0, 1), (0, 1, 1), (0, -1, 1)])
    }
    advice, after_mm = follow(rig(**slants), [1.2, -0.9, -2.0])
    assert after_mm == pytest.approx([0, 0, -0.5], abs=0.002)
    assert not advice.shortfalls


def test_it_says_when_travel_runs_out_and_what_ballast_would_do():
    advice, after_mm = follow(rig(x=X, y=Y, z=Z), [4.0, 1.0, -0.5])
    assert after_mm == pytest.approx([1, 0, -0.5], abs=0.002)
    (shortfall,) = advice.shortfalls
    assert shortfall.startswith("travel runs out on x")
    assert "1 mm toward -x; shift 100 kg mm" in shortfall
    assert "no trim mass moves that way" in follow(rig(x=X), [0.0, 1.0, -0.5])[0].shortfalls[0]
    assert follow(rig(), [0.0, 1.0, -0.5])[0].shortfalls


def test_balance_is_not_bought_with_stability():
    advice, after_mm = follow(rig(slant=TrimMass(2.0, (1, 0, -1), (-150, 150))), [1.5, 0.0, -0.5])
    assert after_mm[2] < -0.25
    assert advice.shortfalls


def test_a_doubtful_depth_or_inertia_cannot_make_the_rig_top_heavy():
    heavy = rig(z=TrimMass(20.0, (0, 0, 1), (-500, 500)))
    _, after_mm = follow(heavy, [0.0, 0.0, -54.0], measured=False)
    assert -54.0 / 12 + (after_mm[2] + 54.0) < -1.0  # if the inertia is 12 times too large
    _, after_mm = follow(heavy, [0.0, 0.0, -4.0], sigma_mm=np.array([0.001, 0.001, 0.5]))
    assert -4.0 < after_mm[2] < -1.5


def test_a_rig_that_is_good_enough_is_left_alone():
    advice, _ = follow(rig(x=X, y=Y, z=Z), [0.005, -0.005, -0.52])
    assert (advice.moves, advice.shortfalls) == ([], [])


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("masses.vertical.position_mm", 151, "vertical.position_mm: outside travel_mm"),
        ("masses.vertical.travel_mm", [5, -5], "vertical.travel_mm: give two"),
        ("masses.vertical.direction", [0, 0, 0], "vertical.direction: a zero vector"),
        ("masses.vertical.mass_kg", 5000, "rig_mass_kg: the trim masses alone"),
    ],
)
def test_an_impossible_mass_is_named(key, value, words):
    with pytest.raises(InputError, match=words):
        load_scenario("lab", {f"balance.{key}": value})
