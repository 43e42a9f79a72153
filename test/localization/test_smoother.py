import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from support.drives import KINDS, LAB, PAIR, Kind, as_events, errors_against, filter_drive, make_drive

from tracking_nodes.localization.banded import Factors, NormalEquations
from tracking_nodes.localization.graph import build_graph, dead_reckoning, shared_unknowns
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoother import distinct_ranges, smooth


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
        np.linspace(100, 106, 7), dead_reckoning(events), distinct_ranges(events), FilterSettings(), beacon_map
    )
    rng, shared = np.random.default_rng(0), shared_unknowns(beacon_map)
    point = np.append(rng.normal(size=21), shared + rng.normal(0, 0.01, len(shared)))
    point[21 + 14] = 0  # the listeners' height, which is never estimated together with a beacon's

    def factors(unknowns):
        return getattr(graph, kind)(unknowns[:21].reshape(7, 3), unknowns[21:])

    numerical = approx_fprime(point, lambda unknowns: factors(unknowns).residual, 1e-7)
    assert dense(factors(point), 21, len(shared)) == pytest.approx(numerical, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in ("lab pair", "off axle, untold", "poor odometry", "commanded", "lagging, fast")),
        *((name, {}) for name in ("biased beacons", "reflections, four", "sparse")),
        ("plain", {"odometry_rate": 0, "range_rate": 5}),
    ],
)
def test_smoothing_beats_the_filter_and_knows_its_error(name, changes):
    drive = make_drive(KINDS[name], seed=1, seconds=120, **changes)
    run, online = filter_drive(drive)
    errors = errors_against(drive, smooth(as_events(drive)[1], run).estimates)
    assert np.array_equal(errors.time, online.time)
    assert errors.rmse < 0.9 * online.rmse
    assert np.mean(errors.nees < 5.99) > 0.75


def test_slow_errors_that_the_path_absorbs_still_count():
    kind, inside = Kind(odometry_rate=0, range_rate=33, correlation_s=4, sigma=0.1, beacons=4, seconds=80), []
    for drive in (make_drive(kind, seed) for seed in range(3)):
        errors = errors_against(drive, smooth(as_events(drive)[1], filter_drive(drive)[0]).estimates)
        inside.append(np.mean(errors.nees < 5.99))
    assert np.mean(inside) > 0.85


def test_a_heading_that_the_filter_lost_leaves_no_loop_in_the_path():
    drive = make_drive(KINDS["narrow view of clusters"], seed=5)
    errors = errors_against(drive, smooth(as_events(drive)[1], filter_drive(drive)[0]).estimates)
    assert errors.distance.max() < 1


def test_a_still_robot_can_be_smoothed():
    drive = make_drive(LAB, speed=0, seconds=60)
    assert errors_against(drive, smooth(as_events(drive)[1], filter_drive(drive)[0]).estimates).rmse < 0.03
