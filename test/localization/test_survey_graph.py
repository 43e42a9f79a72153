import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from support.drives import PAIR, as_events, make_drive

from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models.state import Z
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.banded import Factors, NormalEquations
from tracking_nodes.localization.survey.graph import build_graph, dead_reckoning, shared_unknowns


def dense(factors, size, shared):
    jacobian, rows = np.zeros((len(factors.residual), size + shared)), np.arange(len(factors.residual))[:, None]
    jacobian[rows, factors.first[:, None] + np.arange(factors.local.shape[1])] = factors.local
    np.add.at(jacobian, (rows, size + factors.columns), factors.shared)
    return jacobian


@given(st.integers(0, 10**6))
def test_the_banded_solution_is_the_dense_one(seed):
    rng, size = np.random.default_rng(seed), 15
    first, columns = np.arange(80) % (size - 5), rng.integers(0, 4, (80, 2))
    factors = Factors(rng.normal(size=80), first, rng.normal(size=(80, 6)), columns, rng.normal(size=(80, 2)))
    weight, sigma, offset = rng.uniform(0.5, 2, 80), np.array([1, 0, 0.5, 2]), rng.normal(size=4)
    equations = NormalEquations([(factors, weight)], size, sigma, offset, np.zeros(3))

    jacobian = np.delete(dense(factors, size, 4), size + 1, axis=1)
    prior = np.append(np.zeros(size), sigma[sigma > 0] ** -2)
    information = jacobian.T * weight @ jacobian + np.diag(prior)
    covariance = np.linalg.inv(information)
    step = -covariance @ (
        jacobian.T @ (weight * factors.residual) + prior * np.append(np.zeros(size), offset[sigma > 0])
    )
    assert np.append(equations.chain_step, equations.shared_step[sigma > 0]) == pytest.approx(step, abs=1e-5)
    assert equations.pose_covariances()[2] == pytest.approx(covariance[6:9, 6:9][np.triu_indices(3)], abs=1e-5)
    chain = jacobian[:, :size]
    explained = np.diag(chain @ np.linalg.inv(information[:size, :size]) @ chain.T)
    assert equations.explained(factors) == pytest.approx(explained, abs=1e-5)


@pytest.mark.parametrize("odometry_rate", [20, 0])
@pytest.mark.parametrize("kind", ["motion_factors", "range_factors"])
def test_the_jacobians_are_the_numerical_ones(kind, odometry_rate):
    beacon_map, events = as_events(make_drive(seconds=6, tags=PAIR, heights=(1, 2), odometry_rate=odometry_rate))
    graph = build_graph(
        np.linspace(100, 106, 7), dead_reckoning(events), events[is_range(events)], FilterSettings(), beacon_map
    )
    rng, shared = np.random.default_rng(0), shared_unknowns(beacon_map)
    point = np.append(rng.normal(size=21), shared + rng.normal(0, 0.01, len(shared)))
    point[21 + Z] = 0  # the listeners' height, which is never estimated together with a beacon's

    def factors(unknowns):
        return getattr(graph, kind)(unknowns[:21].reshape(7, 3), unknowns[21:])

    numerical = approx_fprime(point, lambda unknowns: factors(unknowns).residual, 1e-7)
    assert dense(factors(point), 21, len(shared)) == pytest.approx(numerical, abs=1e-4)
