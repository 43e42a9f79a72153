import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.network.measurement_models import BinaryModel
from tracking_nodes.network.pcrlb import best_information, filtering_bound

seeds = st.integers(0, 10**6)


@given(seeds)
def test_the_bound_is_the_covariance_of_a_kalman_filter_that_forgets_the_velocity_at_each_turn(seed):
    information = np.random.default_rng(seed).uniform(0.1, 3, 12)
    covariance, step, expected = np.diag([1.5**2, 0.5**2]), np.array([[1, 2], [0, 1]]), []
    for index, trace in enumerate(information):
        covariance = np.linalg.inv(np.linalg.inv(covariance) + np.diag([trace / 2, 0]))
        expected.append(2 * covariance[0, 0])
        if index in (4, 9):
            covariance = np.diag([covariance[0, 0], 0.5**2])
        covariance = step @ covariance @ step.T
    bound = filtering_bound(2.0 * np.arange(12), information, np.array([0.0, 8, 18]), 1.5, 0.5)
    assert bound == pytest.approx(expected)


@given(seeds, st.integers(1, 4))
def test_the_best_information_is_that_of_the_best_of_all_sets(seed, count):
    points, model = np.random.default_rng(seed).uniform(0, 12, (7, 2)), BinaryModel(3.5, 0.8, 0.1)
    sensors, path = points[:6], points[6:]
    sets = itertools.combinations(model.information(path[0] - sensors), count)
    assert best_information(model, sensors, path, count) == pytest.approx([max(np.trace(sum(each)) for each in sets)])
