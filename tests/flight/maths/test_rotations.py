import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flight.maths import rotations, vectors

angles = st.floats(-math.pi, math.pi)
pitches = st.one_of(
    st.floats(-math.pi / 2, math.pi / 2),
    st.sampled_from([math.pi / 2, -math.pi / 2, math.pi / 2 - 1e-9, 1e-7 - math.pi / 2]),
)
eulers = st.tuples(angles, pitches, angles)
attitudes = eulers.map(lambda each: rotations.from_euler(*each))
triples = st.tuples(*[st.floats(-10, 10)] * 3)


def angle_between(q, rotation):
    return (Rotation.from_quat(q).inv() * rotation).magnitude()


@given(eulers)
def test_euler_angles_are_scipys_3_2_1(euler):
    assert angle_between(rotations.from_euler(*euler), Rotation.from_euler("ZYX", euler)) < 1e-12


@given(attitudes)
def test_euler_angles_give_the_attitude_back_even_at_the_poles(q):
    assert angle_between(q, Rotation.from_euler("ZYX", rotations.to_euler(q))) < 1e-8


@given(attitudes, attitudes, triples)
def test_products_and_matrices_agree_with_scipy(a, b, v):
    first = Rotation.from_quat(a)
    assert angle_between(rotations.multiply(a, b), first * Rotation.from_quat(b)) < 1e-12
    assert_allclose(rotations.rotate(a, v), first.apply(v), atol=1e-12)
    assert_allclose(rotations.unrotate(a, v), first.inv().apply(v), atol=1e-12)
    assert_allclose(rotations.to_matrix(a), first.as_matrix(), atol=1e-12)
    assert angle_between(rotations.from_axes(*first.as_matrix().T), first) < 1e-12


@given(attitudes, attitudes)
def test_the_rotation_between_is_the_short_one_whatever_the_sign(a, b):
    for target in (b, tuple(-part for part in b)):
        turn = rotations.rotation_between(a, target)
        assert vectors.norm(turn) <= math.pi + 1e-12
        assert angle_between(rotations.turn(a, turn), Rotation.from_quat(b)) < 1e-12


@pytest.mark.parametrize("mask", [(0.0, 0.0, 1.0), (0.0, 1.0, 1.0)])
def test_a_floating_axis_does_not_count_as_error(mask):
    attitude = rotations.from_euler(*vectors.radians((170, 5, 20)))
    target = rotations.from_euler(*vectors.radians((-170, 0, 0)))
    error_deg = np.degrees(rotations.pointing_error(attitude, target, mask))
    assert_allclose(error_deg, (0, -5 * mask[1], 20), atol=1e-9)


@given(triples, triples)
def test_vector_products_agree_with_numpy(a, b):
    assert_allclose(vectors.cross(a, b), np.cross(a, b), atol=1e-12)
    assert_allclose(vectors.transform(vectors.skew(a), b), np.cross(a, b), atol=1e-12)
    assert vectors.dot(a, b) == pytest.approx(np.dot(a, b), abs=1e-12)
    assert vectors.largest(a) == np.abs(a).max()
