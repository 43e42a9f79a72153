import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bearings import assert_within_paper_limits, plain_bound

from tracking_nodes.bearings.constraints import Constraints, worst_violation
from tracking_nodes.bearings.manoeuvres import control_towards, rollout
from tracking_nodes.bearings.myopic_planner import QUADRANT_EVALUATIONS, candidate, decide
from tracking_nodes.bearings.pcrlb import axis_bounds, bounds_along, max_axis_bound
from tracking_nodes.bearings.planning import Planner, PlanningSettings, unobservable
from tracking_nodes.bearings.reports.plans import Problem
from tracking_nodes.bearings.trajectory_optimization import HorizonSearch
from tracking_nodes.core.tracks import as_track, predicted
from tracking_nodes.runtime.scenario import load_scenario

ROOM_TARGET = as_track(0.0, np.array([1.0, 0.5, 0.05, 0.0]), np.diag([0.2, 0.2, 0.01, 0.01]))
ROOM_STARTS = np.array([[-3.0, -0.6, 0.0, 0.0], [-3.0, -2.0, 0.0, 0.0]])


def paper(sensors, **values):
    return Problem.of(load_scenario("bearings_paper", {"sensors": sensors, "time_budget": 1000, **values}))


PAPER = paper(2)


def planned(problem):
    return Planner(problem.settings).plan(problem.prior, problem.starts, once=True)


def dense(paths):
    """Twenty points along each leg."""
    shares = np.linspace(0, 1, 20)[:, None, None, None]
    return np.concatenate((1 - shares) * paths[:, :-1, :2] + shares * paths[:, 1:, :2], axis=1)


@given(st.integers(0, 1000), st.sampled_from([-1.0, 0.0, 1.0]))
def test_every_control_is_a_legal_manoeuvre_and_can_be_recovered(seed, bias):
    limits = PAPER.settings.limits
    controls = (np.random.default_rng(seed).uniform(-1.5, 1.5, (2, 30, 2)) + bias).clip(-1, 1)
    paths = rollout(PAPER.starts, controls, limits)
    assert_within_paper_limits(paths)
    assert control_towards(paths[0, 20], *paths[0, 21, :2], limits) == pytest.approx(controls[0, 20], abs=1e-9)


@given(st.floats(-1, 1), st.floats(-1, 1))
def test_the_quadrant_search_finds_a_bowls_bottom_in_34_distinct_points(turn, throttle):
    memory, value, tried = np.empty(13), 0.0, {}
    for index in range(QUADRANT_EVALUATIONS):
        point = candidate(index, value, False, memory)
        value = tried[point] = (point[0] - turn) ** 2 + (point[1] - throttle) ** 2
    assert len(tried) == 34
    assert min(tried, key=tried.get) == pytest.approx((turn, throttle), abs=1 / 64 + 1e-9)


def test_each_quadrant_decision_is_within_two_per_cent_of_the_grids():
    problem = paper(1, planner="one_step")
    paths, settings = planned(problem).paths, problem.settings
    ahead = settings.forecast(problem.prior, 30, 1000, np.random.default_rng(0))
    for step, before in enumerate([ahead.covariance, *bounds_along(ahead, paths)[:-1]]):
        quadrant, grid = (
            max_axis_bound(decide(ahead, settings.limits, step, paths[:, step].copy(), before, 1, grid)[1])
            for grid in (False, True)
        )
        assert quadrant <= 1.02 * grid


def test_a_two_step_decision_matches_enumeration():
    problem = paper(1)
    limits, ahead = problem.settings.limits, problem.settings.forecast(problem.prior, 2, 64, None)
    levels = list(itertools.product(np.linspace(-1, 1, 5), repeat=2))

    def best_after(first):
        paths = (rollout(problem.starts, np.array([[first, second]]), limits) for second in levels)
        return min(axis_bounds(bounds_along(ahead, each)).max(axis=1).sum() for each in paths)

    chosen = decide(ahead, limits, 0, problem.starts, ahead.covariance, 2, False)[0][0]
    assert best_after(chosen) <= 1.001 * min(map(best_after, levels))


@pytest.mark.parametrize("hedged", [False, True])
def test_the_gradient_matches_finite_differences_with_every_constraint_in_play(hedged):
    settings, random = (
        PlanningSettings(keep_out=(-2, -1, 0.6), standoff=3.5, sensor_separation=2),
        np.random.default_rng(3),
    )
    ahead = settings.forecast(ROOM_TARGET, 8, 64, None)
    search = HorizonSearch(ahead, settings.limits, settings.constraints, ROOM_STARTS, hedged)
    for constrained in (True, False):
        if not constrained:
            free = Constraints(np.array([-99.0, -99, 99, 99]), np.empty((0, 3)), 0.0, 0.0)
            search = HorizonSearch(ahead, settings.limits, free, ROOM_STARTS + np.array([3, 1, 0, 0]), hedged)
        controls = random.uniform(-0.9, 0.9, 32)
        numerical = [
            (search.cost(controls + nudge, 1.0)[0] - search.cost(controls - nudge, 1.0)[0]) / 2e-3
            for nudge in 1e-3 * np.eye(32)
        ]
        np.testing.assert_allclose(search.cost(controls, 1.0)[1], numerical, atol=0.01 * np.abs(numerical).max())


@pytest.mark.parametrize(("sensors", "most"), [(1, 9.8), (2, 5.7), (3, 4.7)])
def test_the_default_planner_beats_two_steps_on_an_independent_bound(sensors, most):
    paths = planned(paper(sensors, prior_evaluations=4000)).paths
    assert_within_paper_limits(paths)
    assert plain_bound(paths) <= most


def test_constraints_hold_along_whole_legs():
    zone, arena = (-1200, 0, 700), (-7000, -7000, 2100, 2100)
    values = {"keep_out": zone, "arena": arena, "sensor_separation": 190, "prior_evaluations": 2000}
    solution = planned(paper(3, **values))
    points = dense(solution.paths)
    assert solution.violation == 0
    assert np.linalg.norm(points - zone[:2], axis=2).min() >= 700
    assert min(np.linalg.norm(a - b, axis=1).min() for a, b in itertools.combinations(points, 2)) >= 190
    assert -7000 <= points.min() <= points.max() <= 2100
    assert_within_paper_limits(solution.paths)


def test_a_leg_that_crosses_a_zone_between_its_ends_is_a_violation():
    constraints = Constraints(np.array([-9.0, -9, 9, 9]), np.array([[0.0, 0.0, 1.0]]), 0.0, 0.0)
    assert worst_violation(np.array([[[-2, 0.25, 0, 0], [2, 0.25, 0, 0]]]), constraints) == pytest.approx(0.75)


def test_with_no_time_at_all_the_plan_is_still_feasible():
    settings = PlanningSettings(time_budget=1e-9, keep_out=(-2.4, -0.6, 0.5))
    solution = Planner(settings).plan(ROOM_TARGET, ROOM_STARTS)
    assert solution.timed_out
    assert solution.violation == 0


def test_a_robot_that_starts_too_near_a_wall_is_led_away():
    solution = Planner(PlanningSettings(time_budget=1000)).plan(ROOM_TARGET, np.array([[-3.7, 0.0, 3.0, 0.0]]))
    assert solution.violation == 0
    assert solution.paths[0, -1, 0] > -3.4


def test_a_warm_start_keeps_what_a_long_search_found():
    planner = Planner(replace(PAPER.settings, evaluations=1, prior_evaluations=2000))
    first = planner.plan(PAPER.prior, PAPER.starts, once=True)
    later = replace(predicted(PAPER.prior, 5.0, 0.0), covariance=first.bounds[0])
    warm, cold = (each.plan(later, first.paths[:, 1]) for each in (planner, Planner(planner.settings)))
    assert axis_bounds(warm.bounds).mean() < 0.95 * axis_bounds(cold.bounds).mean()


def test_driving_straight_at_the_target_is_named_unobservable():
    settings, track = PlanningSettings(), as_track(0.0, np.array([3.0, 0, 0, 0]), np.eye(4))
    straight, curved = (
        rollout(np.zeros((1, 4)), np.full((1, 8, 2), (turn, 0.0)), settings.limits) for turn in (0.0, 0.3)
    )
    assert "unobservable" in unobservable(settings, track, straight)
    assert not unobservable(settings, track, curved)
    assert "blind_range" in unobservable(replace(settings, blind_range=50), track, curved)
