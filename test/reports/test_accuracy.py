import numpy as np
import pytest

from tracking_nodes.core.sampling import systematic
from tracking_nodes.reports.accuracy import error_figures, nees, position_variances, truth_at


def test_truth_is_not_invented_in_gaps_or_beyond_its_ends():
    truth = np.array([(t, 2 * t, 0) for t in (1, 0, 2, 3, 20)], dtype=float)
    x = truth_at(truth, np.array([-1, 0, 0.5, 10, 20, 21]))[:, 0]
    assert x == pytest.approx([np.nan, 0, 1, np.nan, 40, np.nan], nan_ok=True)


def test_honest_estimates_score_as_chi_square_says():
    covariance = np.array([[2.0, 0.9], [0.9, 1.0]])
    offsets = np.random.default_rng(0).multivariate_normal((0, 0), covariance, 20_000)
    figures = error_figures(np.hypot(*offsets.T), nees(offsets, position_variances([covariance])))
    assert figures["rmse_m"] == pytest.approx(3**0.5, rel=0.02)
    assert figures["inside_95_ellipse"] == pytest.approx(0.95, abs=0.005)
    assert figures["mean_nees"] == pytest.approx(2, rel=0.03)


def test_systematic_draws_are_within_one_of_their_expectation():
    weights = np.random.default_rng(0).random(50)
    assert abs(np.bincount(systematic(weights, 200, 0.3), minlength=50) - 200 * weights / weights.sum()).max() < 1
