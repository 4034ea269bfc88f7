import math

import pytest

from ground.score import Slew


def follow(errors):
    slew = Slew(0.0, (0.0, 0.0, errors[0]))
    for time_s, error in enumerate(errors):
        slew.add(time_s, (0.0, 0.0, error))
    return slew


def test_settling_is_the_last_entry_into_the_band():
    slew = follow([1.0, 0.5, 0.04, -0.2, -0.06, -0.04, 0.01])
    assert (slew.settled_at_s, slew.overshoot_rad) == (5, pytest.approx(0.2))


def test_a_slew_that_ends_outside_the_band_never_settled():
    assert follow([1.0, 0.5, 0.0, 0.1]).settled_at_s is None


def test_a_half_turn_that_sets_off_the_other_way_has_not_overshot():
    assert follow([math.pi, -3.1, -2.0, -0.1, 0.0]).overshoot_rad == 0
