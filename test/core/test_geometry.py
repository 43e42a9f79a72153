import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from tracking_nodes.core.geometry import between, compose, drive, ellipse, largest_sigma

poses = st.tuples(st.floats(-50, 50), st.floats(-50, 50), st.floats(-10, 10))


def matrix(pose):
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, -sin, pose[0]], [sin, cos, pose[1]], [0, 0, 1]])


@given(poses, poses)
def test_poses_behave_as_their_matrices(first, second):
    assert matrix(compose(first, second)) == pytest.approx(matrix(first) @ matrix(second), abs=1e-9)
    assert matrix(between(first, second)) == pytest.approx(np.linalg.solve(matrix(first), matrix(second)), abs=1e-9)


def test_a_quarter_circle():
    assert drive((0, 0, 0), math.pi, math.pi / 2) == pytest.approx((2, 2, math.pi / 2))


def test_the_ellipse_is_the_chi_square_contour():
    covariance = np.array([[2.0, 0.7], [0.7, 0.5]])
    offsets = ellipse(1, 2, covariance) - (1, 2)
    assert np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=1) == pytest.approx(chi2.ppf(0.95, 2))
    assert largest_sigma(covariance) ** 2 == pytest.approx(np.linalg.eigvalsh(covariance)[-1])
