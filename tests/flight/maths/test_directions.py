import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.astro.star_catalogue import catalogue
from flight.maths.directions import across, from_turns, triad, turn_between


@pytest.mark.parametrize("axes", ["zyx", "yxz", "xzy"])
def test_turns_are_about_the_moving_axes(axes):
    expected = Rotation.from_euler(axes.upper(), [20, -50, 130], degrees=True)
    assert Rotation.from_quat(from_turns(axes, (20, -50, 130))).approx_equal(expected)


def test_across_completes_a_right_handed_set():
    for direction in [*catalogue(30, 1), (0, 1, 0), (0, 0, -1), (1, 0, 0)]:
        frame = np.array([*across(direction), direction])
        assert frame @ frame.T == pytest.approx(np.eye(3))
        assert np.linalg.det(frame) == pytest.approx(1)


def test_turn_between_works_from_equal_to_opposite():
    a, b = catalogue(2, 1)
    for end in (a, b, tuple(-np.array(a))):
        assert Rotation.from_rotvec(turn_between(a, end)).apply(a) == pytest.approx(end)


def test_triad_recovers_an_attitude():
    attitude, body = Rotation.from_rotvec([2, -1, 0.5]), catalogue(2, 3)
    assert Rotation.from_quat(triad(body, attitude.apply(body))).approx_equal(attitude)


def test_the_sky_is_the_same_to_the_last_bit_everywhere():
    # Logs name stars by number, so a change here would spoil every old one.
    assert catalogue(677, 0)[-1] == (
        0.7581356136442177,
        -0.00036828735154846484,
        -0.6520968146592439,
    )
    assert catalogue(677, 0)[:104] == catalogue(104, 0) != catalogue(104, 1)


def test_the_sky_is_even():
    stars = np.array(catalogue(5000, 0))
    assert np.linalg.norm(stars, axis=1) == pytest.approx(1)
    assert stars.mean(axis=0) == pytest.approx(0, abs=0.03)
    assert stars.T @ stars / len(stars) == pytest.approx(np.eye(3) / 3, abs=0.015)
