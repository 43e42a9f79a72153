import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bearings import plain_bound

from tracking_nodes.bearings.manoeuvres import rollout
from tracking_nodes.bearings.motion_model import check_covariance, move_states
from tracking_nodes.bearings.pcrlb import axis_bounds, bounds_along, forecast, information, predict, update
from tracking_nodes.bearings.reports.plans import Problem
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.tracks import as_track, process_covariance, transition
from tracking_nodes.runtime.scenario import load_scenario


@given(st.integers(0, 1000), st.floats(0.1, 10), st.floats(0, 2), st.sampled_from([1, 2]))
def test_on_a_linear_model_the_bound_is_the_kalman_covariance(seed, period, density, measured):
    random = np.random.default_rng(seed)
    root = random.normal(size=(4, 4))
    kalman = root @ root.T + np.eye(4)
    bound, between = kalman.copy(), np.empty((4, 4))
    step = np.kron([[1, period], [0, 1]], np.eye(2))
    noise = density * np.kron([[period**3 / 3, period**2 / 2], [period**2 / 2, period]], np.eye(2))
    for _ in range(10):
        rows = np.hstack([random.normal(size=(measured, 2)), np.zeros((measured, 2))])
        kalman = step @ kalman @ step.T + noise
        gain = kalman @ rows.T @ np.linalg.inv(rows @ kalman @ rows.T + np.eye(measured))
        kept = np.eye(4) - gain @ rows
        kalman = kept @ kalman @ kept.T + gain @ gain.T
        predict(bound, period, density, between)
        (xx, xy), (_, yy) = (rows.T @ rows)[:2, :2]
        update(between, xx, xy, yy, bound)
    np.testing.assert_allclose(bound, kalman, rtol=1e-6, atol=1e-7 * kalman.max())


def test_a_known_target_informs_across_the_line_of_sight_and_only_beyond_the_blind_range():
    track = as_track(0.0, np.array([5e6, 4e6, 0, 0]), 1e-12 * np.eye(4))
    ahead = forecast(track, 1, 1.0, 0.0, 0.01, 2.0, 100, None)
    assert information(ahead, 0, 5e6 - 3, 4e6 - 4) == pytest.approx(np.array([16, -12, 9]) / 625 / 1e-4, rel=1e-5)
    assert information(ahead, 0, 5e6 - 1.9, 4e6) == (0, 0, 0)


@pytest.mark.parametrize("monte_carlo", [True, False])
def test_the_bound_agrees_with_the_papers_equations_written_plainly(monte_carlo):
    problem, random = Problem.of(load_scenario("bearings_paper")), np.random.default_rng(1)
    paths = rollout(problem.starts, random.uniform(-0.5, 0.5, (2, 30, 2)), problem.settings.limits)
    ahead = problem.settings.forecast(problem.prior, 30, *((4000, random) if monte_carlo else (256, None)))
    assert axis_bounds(bounds_along(ahead, paths)).max(axis=1).mean() == pytest.approx(plain_bound(paths), rel=0.01)


def test_sampled_motion_has_the_models_covariance():
    states = np.ones((4, 100_000))
    move_states(states, 3.0, 0.5, np.random.default_rng(0))
    np.testing.assert_allclose(states.mean(axis=1), transition(3.0) @ np.ones(4), atol=0.03)
    np.testing.assert_allclose(np.cov(states), process_covariance(3.0, 0.5), atol=0.06)


@pytest.mark.parametrize(
    "covariance", [np.zeros((4, 4)), np.ones((4, 4)), -np.eye(4), np.eye(4) + np.eye(4, k=1), np.full((4, 4), np.nan)]
)
def test_a_covariance_that_is_not_positive_is_named(covariance):
    with pytest.raises(InputError, match="not positive definite"):
        check_covariance(covariance)
