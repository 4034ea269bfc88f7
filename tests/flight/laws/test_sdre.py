import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_are
from scipy.spatial.transform import Rotation

from flight.laws import sdre
from flight.maths.riccati import RiccatiError, solve_riccati
from tests.support import Testbed

INERTIA = np.array([[13.6, 0.4, -0.3], [0.4, 134.7, 1.0], [-0.3, 1.0, 128.8]])
INVERSE = np.linalg.inv(INERTIA)
WEIGHTS = np.diag([1.0] * 3 + [100.0] * 3)
errors = st.tuples(*[st.floats(-1.8, 1.8)] * 3)
momenta = st.tuples(*[st.floats(-80, 80)] * 3)


@given(errors, momenta, st.sampled_from([(0.9144, 0.05), (0.2324, 1e-4)]))
def test_the_solver_agrees_with_scipy(error, momentum, actuator):
    lever, effort_weight = actuator
    a = sdre.state_matrix(error, momentum, INVERSE)
    b = np.vstack([np.zeros((3, 3)), INVERSE * lever])
    expected = solve_continuous_are(a, b, WEIGHTS, effort_weight * np.eye(3))
    found = solve_riccati(a, b @ b.T / effort_weight, WEIGHTS)
    assert_allclose(found, expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("a", "g"),
    [
        ([[1.0, 0], [0, -1]], [[0.0, 0], [0, 1]]),
        ([[0.0, 1], [-1, 0]], [[0.0, 0], [0, 0]]),
        ([[math.nan, 1], [0, 0]], [[0.0, 0], [0, 1]]),
    ],
    ids=["unstabilisable", "undamped", "nan"],
)
def test_the_solver_refuses_what_has_no_solution(a, g):
    with pytest.raises(RiccatiError):
        solve_riccati(np.array(a), np.array(g), np.eye(2))


@given(errors, momenta)
def test_the_state_matrix_gives_the_true_derivative(error, momentum):
    rate, step_s = np.array([0.3, -0.2, 0.1]), 1e-6
    derivative = sdre.state_matrix(error, momentum, INVERSE) @ [*error, *rate]
    before, after = (
        (Rotation.from_rotvec(-rate * time_s) * Rotation.from_rotvec(error)).as_rotvec()
        for time_s in (-step_s, step_s)
    )
    assert_allclose(derivative[:3], (after - before) / (2 * step_s), atol=1e-6)
    assert_allclose(INERTIA @ derivative[3:], -np.cross(rate, momentum), atol=1e-9)


def test_a_failed_solution_keeps_the_last_good_gain_and_says_so_once(monkeypatch):
    bed = Testbed("thesis-3axis").send("arm", "slew 30").run(1)

    def fail(*_):
        raise RiccatiError("no luck")

    with monkeypatch.context() as patch:
        patch.setattr(sdre, "solve_riccati", fail)
        bed.run(1)
    assert bed.actuators.valves == (0, 0, 3)
    assert [event.name for event in bed.alarms] == ["riccati_failed"]
    assert bed.run(0.1).events[-1].name == "riccati_recovered"
