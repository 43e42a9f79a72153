import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from tracking_nodes.hunt.covariance_intersection import covariance_intersection, fuse

seeds = st.integers(0, 2**32 - 1)


def spread(random, size=4):
    root = random.normal(size=(size, size + 2))
    return root @ root.T


@given(seeds)
def test_the_same_track_twice_adds_nothing(seed):
    random = np.random.default_rng(seed)
    estimate = random.normal(size=4), spread(random)
    (state, covariance), conflict = fuse([estimate] * 3)
    assert not conflict
    assert state == pytest.approx(estimate[0])
    assert covariance == pytest.approx(estimate[1])


@given(seeds)
def test_the_claim_covers_the_true_error_whatever_the_correlation(seed):
    joint = spread(np.random.default_rng(seed), 8)
    first, second = joint[:4, :4], joint[4:, 4:]
    # The fused state is linear in the two, so unit inputs give its matrix.
    gain = np.column_stack([covariance_intersection((unit[:4], first), (unit[4:], second))[0] for unit in np.eye(8)])
    claimed = covariance_intersection((np.zeros(4), first), (np.zeros(4), second))[1]
    assert np.linalg.eigvalsh(claimed - gain @ joint @ gain.T)[0] > -1e-8


def test_crossed_ellipses_reach_the_best_intersection():
    first, second = np.diag([1, 0.01, 1, 1]), np.diag([0.04, 2, 1, 1])

    def position_error(weight):
        return np.trace(np.linalg.inv(weight * np.linalg.inv(first) + (1 - weight) * np.linalg.inv(second))[:2, :2])

    covariance = covariance_intersection((np.zeros(4), first), (np.zeros(4), second))[1]
    assert np.trace(covariance[:2, :2]) == pytest.approx(minimize_scalar(position_error, bounds=(0, 1)).fun, rel=0.01)


def test_tracks_in_conflict_give_one_that_covers_both():
    sharp = np.eye(4) * 0.01
    (state, covariance), conflict = fuse([(np.zeros(4), sharp), (np.array([4.0, 0, 0, 0]), sharp)])
    assert conflict
    assert state[0] == 2
    assert covariance[0, 0] >= 4
