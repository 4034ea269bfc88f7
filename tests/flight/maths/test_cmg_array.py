import math

import numpy as np
import pytest

from flight.maths.cmg_array import CmgArray
from flight.maths.preferred_angles import preferred_angles
from flight.vehicle import Vehicle
from tools.scenario import load_scenario

PYRAMID = Vehicle(load_scenario("cmg-pyramid").settings).cmg_array
ANGLES = np.random.default_rng(1988).uniform(-math.pi, math.pi, (5, 4))


def slopes(function, angles):
    return np.array(
        [np.subtract(function(angles + d), function(angles - d)) / 2e-6 for d in 1e-6 * np.eye(4)]
    )


@pytest.mark.parametrize("angles", ANGLES)
def test_the_pyramid_is_that_of_equation_10(angles):
    s, c = np.sin(angles), np.cos(angles)
    lean = math.radians(54.74)
    expected = (
        math.cos(lean) * (s[2] - s[0]) - c[1] + c[3],
        math.cos(lean) * (s[3] - s[1]) + c[0] - c[2],
        math.sin(lean) * s.sum(),
    )
    assert PYRAMID.momentum(angles) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("angles", ANGLES)
def test_the_jacobian_agrees_with_differences_and_numpy(angles):
    jacobian, matrix = PYRAMID.jacobian(angles), slopes(PYRAMID.momentum, angles).T
    assert np.transpose(jacobian.columns) == pytest.approx(matrix, abs=1e-8)
    assert jacobian.determinant == pytest.approx(np.linalg.det(matrix @ matrix.T))
    assert jacobian.solve((1, -2, 3)) == pytest.approx(np.linalg.pinv(matrix) @ (1, -2, 3))
    gradient = slopes(lambda each: PYRAMID.jacobian(each).determinant, angles)
    assert jacobian.determinant_gradient() == pytest.approx(gradient, abs=1e-7)


# The second is a gimbal's own axis, where the envelope is dented.
@pytest.mark.parametrize("direction", [(-1, 2, -3), PYRAMID.axes[0]])
def test_preferred_angles_store_nothing_and_lead_to_the_momentum_claimed(direction):
    found = preferred_angles(PYRAMID, direction)
    assert PYRAMID.momentum(found.angles_rad) == pytest.approx((0, 0, 0), abs=1e-8)
    assert found.momentum > 2.3

    angles, goal = np.array(found.angles_rad), np.array(direction) / math.hypot(*direction)
    goal *= 0.98 * found.momentum
    for _ in range(500):
        angles += np.linalg.pinv(np.array(PYRAMID.jacobian(angles).columns).T) @ goal / 500
    assert PYRAMID.momentum(angles) == pytest.approx(goal, abs=0.02)


def test_gyros_with_one_gimbal_axis_have_no_preferred_angles():
    flat = CmgArray([(0, 0, 1)] * 3, [(1, 0, 0), (0, 1, 0), (-1, 0, 0)])
    assert preferred_angles(flat, (1, 0, 0)) is None
    assert preferred_angles(flat, (0, 0, 1)) is None
