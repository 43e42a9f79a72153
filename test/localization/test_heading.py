import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0, i1

from tracking_nodes.localization.events import Estimate
from tracking_nodes.localization.models.state import COS, SIN, VY, X, Y
from tracking_nodes.localization.smoothing.passes import POSE_STATES, write_poses

HEADING = [COS, SIN]


def published(mean, covariance):
    state, estimate = np.zeros((1, VY + 1)), Estimate.zeros()
    state[0, :POSE_STATES] = mean
    write_poses(state, covariance[None].copy(), estimate)
    return estimate["pose"][0], estimate["covariance"][0]


@given(st.floats(-3, 3), st.floats(0.7, 5))
def test_a_measured_heading_vector_gives_the_von_mises_posterior(yaw, information):
    mean, covariance = np.zeros(POSE_STATES), np.eye(POSE_STATES)
    covariance[HEADING, HEADING] = variance = 1 / (2 + information)
    mean[HEADING] = variance * information * np.array([np.cos(yaw), np.sin(yaw)])
    pose, spread = published(mean, covariance)
    assert pose[2] == pytest.approx(yaw, abs=1e-6)
    assert spread[2, 2] == pytest.approx(-2 * np.log(i1(information) / i0(information)), rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_the_position_is_that_of_a_bank_of_headings(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 0.2, (POSE_STATES, 12))
    mean, covariance = rng.normal(0, 0.4, POSE_STATES), root @ root.T
    yaws = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    offsets = np.column_stack([np.cos(yaws), np.sin(yaws)]) - mean[HEADING]
    inverse, cross = np.linalg.inv(covariance[np.ix_(HEADING, HEADING)]), covariance[np.ix_([X, Y], HEADING)]
    weights = np.exp(-np.sum(offsets @ inverse * offsets, axis=1) / 2)
    positions = mean[[X, Y]] + offsets @ inverse @ cross.T
    within = covariance[:2, :2] - cross @ inverse @ cross.T
    pose, spread = published(mean, covariance)
    assert pose[:2] == pytest.approx(np.average(positions, 0, weights), abs=0.03)
    assert spread[:2, :2] == pytest.approx(within + np.cov(positions.T, aweights=weights), abs=0.03)
