"""The filter's arithmetic, against scipy and closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are
from scipy.spatial.transform import Rotation

from flight.estimators.kalman.error_state import STATES, transition
from flight.estimators.kalman.mekf import OF_ATTITUDE, Mekf
from flight.maths.rotations import IDENTITY, rotation_between
from flight.maths.vectors import ZERO, skew


def mekf(attitude_sigma=0.0, bias_sigma=0.0, angle_walk=0.0, bias_walk=0.0):
    return Mekf(
        IDENTITY,
        ZERO,
        attitude_sigma_rad=attitude_sigma,
        bias_sigma_rad_s=bias_sigma,
        angle_walk_rad_per_sqrt_s=angle_walk,
        bias_walk_rad_s_per_sqrt_s=bias_walk,
    )


@pytest.mark.parametrize("size", [0.0, 1e-5, 1e-3, 2.0])
def test_the_transition_is_the_exponential_of_the_error_dynamics(size):
    turn, dynamics = size * np.array([0.3, -0.5, 0.8]), np.zeros((STATES, STATES))
    rate = turn / 4.0
    dynamics[:3, :15] = -np.hstack([skew(rate), np.eye(3), np.kron(np.eye(3), rate)])
    step = transition(tuple(turn), 4.0, tuple(turn))
    assert step == pytest.approx(expm(4.0 * dynamics), abs=1e-12)


@pytest.mark.parametrize("steps", [1, 50, 5000])
def test_unaided_uncertainty_grows_as_the_closed_form_at_any_loop_rate(steps):
    coasting = mekf(1e-3, 2e-5, 1e-4, 3e-6)
    for _ in range(steps):
        coasting.propagate(ZERO, 100.0 / steps)
    variance = 1e-3**2 + (2e-5 * 100) ** 2 + 1e-4**2 * 100 + 3e-6**2 * 100**3 / 3
    assert coasting.sigmas[:3] == pytest.approx([math.sqrt(variance)] * 3)


def test_the_covariance_settles_on_the_riccati_solution():
    aided, noise = mekf(1.0, 1.0, 1e-2, 1e-3), 1e-4 * np.eye(3)
    for _ in range(200):
        aided.update(ZERO, OF_ATTITUDE, noise)
        aided.propagate(ZERO, 1.0)
    process = [[1e-4 + 1e-6 / 3, -1e-6 / 2], [-1e-6 / 2, 1e-6]]
    steady = solve_discrete_are(np.array([[1, 0], [-1, 1]]), [[1], [0]], process, [[1e-4]])
    assert aided.covariance[:6:3, :6:3] == pytest.approx(steady, rel=1e-6)


def test_it_finds_the_bias_of_a_tumbling_body_at_a_slow_loop_rate():
    tumbling, truth = mekf(0.1, 0.01), Rotation.from_rotvec([0.05, 0, -0.05])
    rate, bias = np.array([0.1, -0.05, 0.2]), np.array([2e-3, -1e-3, 3e-3])
    for _ in range(100):
        truth *= Rotation.from_rotvec(5.0 * rate)
        tumbling.propagate(tuple(5.0 * (rate + bias)), 5.0)
        residual = rotation_between(tumbling.attitude, tuple(truth.as_quat()))
        assert tumbling.update(residual, OF_ATTITUDE, 1e-6 * np.eye(3), 5.0)
    assert tumbling.bias_rad_s == pytest.approx(bias, abs=1e-5)


@pytest.mark.parametrize(("residual", "taken"), [(0.024, True), (0.026, False), (math.nan, False)])
def test_the_gate_counts_both_the_estimates_and_the_sensors_uncertainty(residual, taken):
    gated = mekf(0.003)
    assert gated.update([residual], OF_ATTITUDE[:1], np.array([[0.004**2]]), 5.0) is taken
    assert (gated.attitude != IDENTITY) is taken
    assert gated.sigmas[0] == pytest.approx(0.0024 if taken else 0.003)


def test_a_considered_misalignment_is_the_floor_of_the_uncertainty():
    aided = mekf(0.1)
    aided.consider(3)
    for _ in range(100):
        aided.update(ZERO, OF_ATTITUDE, 1e-6 * np.eye(3), by_considered=2e-3 * np.eye(3))
    assert aided.sigmas[:3] == pytest.approx([math.hypot(2e-3, 1e-3 / 10)] * 3, rel=1e-4)
