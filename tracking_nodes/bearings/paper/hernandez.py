"""Hernandez, "Optimal Sensor Trajectories in Bearings-Only Tracking": Tables 1 and 2, and the search comparison."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.bearings.manoeuvres import rollout
from tracking_nodes.bearings.motion_model import draw_states, move_states
from tracking_nodes.bearings.myopic_planner import GRID_SIDE, QUADRANT_EVALUATIONS, decide, plan_stepwise
from tracking_nodes.bearings.pcrlb import axis_bounds, bounds_along, max_axis_bound
from tracking_nodes.bearings.planning import Planner, compile_planner
from tracking_nodes.bearings.reports.plans import Problem, draw_plan
from tracking_nodes.bearings.simulation import measure_bearing
from tracking_nodes.bearings.tracker import Tracker
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import run_trials

PAPER = {
    (1, "one_step"): ((12.3, 13.9), (13.9, 18.1)),
    (1, "two_step"): ((11.9, 10.1), (13.2, 10.7)),
    (2, "one_step"): ((7.1, 7.3), (7.6, 9.1)),
    (2, "two_step"): ((6.8, 6.7), (7.5, 7.1)),
    (3, "one_step"): ((5.9, 6.0), (6.9, 6.8)),
    (3, "two_step"): ((5.0, 5.1), (6.1, 7.0)),
}
"""Table 1, by sensors and planner: the bounds and the filter's RMSEs in x and y, in metres."""
PAPER_GAINS = {1: ((3.6, 27.6), (4.5, 40.6)), 2: ((5.5, 8.1), (2.0, 21.7)), 3: ((15.1, 15.2), (11.1, -2.6))}
"""Table 2, likewise, in per cent."""

_SENSORS = (1, 2, 3)
_PLANNERS = ("one_step", "two_step", "horizon")


@dataclass(frozen=True)
class StudySettings(SeedSettings):
    runs: int = setting(100, "", "runs of the paper's filter on each of its plans", low=2, high=100_000)
    default_runs: int = setting(500, "", "runs of the default filter on each default plan", low=2, high=100_000)
    search_trials: int = setting(20, "", "sets of samples on which the two searches are compared", low=1, high=1000)
    prior_evaluations: int = setting(60_000, "", "the default planner's budget", low=1)


defaults = StudySettings()


@dataclass(frozen=True)
class Case:
    """One plan. `bounds` is J⁻¹ by step on fresh samples; `errors` holds each filter's RMSE in x and y by step."""

    problem: Problem
    paths: Array
    bounds: Array
    seconds: float
    errors: dict[str, Array]

    @property
    def bound(self) -> Array:
        return axis_bounds(self.bounds).mean(axis=0)

    @property
    def measure(self) -> float:
        return float(axis_bounds(self.bounds).max(axis=1).mean())

    def rmse(self, name: str) -> Array:
        return self.errors[name].mean(axis=0)


def filter_errors(scenario: Scenario, paths: Array, name: str, runs: int) -> Array:
    """The named filter's RMSE in x and y at each step, (steps, 2), over targets drawn from the prior."""
    sensor, world = scenario.settings_of("bearing_sensor"), scenario.settings_of("point_simulator")
    settings = scenario.settings_of("bearing_tracker").updated({"bearing_filter": name, "bearing_window": 0})
    errors = np.empty((runs, paths.shape[1] - 1, 2))
    for run in range(runs):
        random = np.random.default_rng([world.seed, 4, run])
        target = draw_states(world.prior(), 1, random)
        tracker = Tracker(replace(settings, seed=int(random.integers(2**31))), Health())
        for step in range(1, paths.shape[1]):
            now = step * world.leg_time
            move_states(target, world.leg_time, world.target_noise, random)
            for number, (x, y, yaw, _) in enumerate(paths[:, step].tolist()):
                angle = measure_bearing((x, y, yaw), target[:2, 0].tolist(), sensor, random)
                tracker.add(Bearing(now, str(number), x, y, yaw, angle or 0.0, missed=angle is None))
            track = tracker.track(now)
            assert track is not None
            errors[run, step - 1] = (track.x, track.y) - target[:2, 0]
    return np.sqrt(np.mean(errors**2, axis=0))


def run_case(settings: StudySettings, key: tuple[int, str]) -> Case:
    sensors, planner = key
    values = {"sensors": sensors, "planner": planner, "seed": settings.seed}
    scenario = load_scenario("bearings_paper", values | {"prior_evaluations": settings.prior_evaluations})
    problem = Problem.of(scenario)
    compile_planner(problem.settings)
    began = time.process_time()
    paths = Planner(problem.settings).plan(problem.prior, problem.starts, once=True).paths
    seconds = time.process_time() - began
    filters = {"kernel": settings.default_runs}
    if key in PAPER:
        filters = dict.fromkeys(("sir", "regularized_sir"), settings.runs)
    errors = {name: filter_errors(scenario, paths, name, runs) for name, runs in filters.items()}
    return Case(problem, paths, problem.fresh_bounds(paths), seconds, errors)


def compare_searches(problem: Problem, seed: int) -> tuple[float, float, Array]:
    """Mean b on the quadrant search's path and the grid's, and each quadrant decision's b over the grid's there."""
    settings, limits = problem.settings, problem.settings.limits
    ahead = settings.forecast(problem.prior, settings.horizon, settings.bound_samples, np.random.default_rng([seed, 5]))
    paths = [
        rollout(problem.starts, plan_stepwise(ahead, limits, problem.starts, 1, grid), limits) for grid in (False, True)
    ]
    by_quadrant, by_grid = (bounds_along(ahead, each) for each in paths)
    ratios = [
        max_axis_bound(by_quadrant[step])
        / max_axis_bound(decide(ahead, limits, step, paths[0][:, step].copy(), before, 1, True)[1])
        for step, before in enumerate([ahead.covariance, *by_quadrant[:-1]])
    ]
    return (
        float(np.mean(list(map(max_axis_bound, by_quadrant)))),
        float(np.mean(list(map(max_axis_bound, by_grid)))),
        np.array(ratios),
    )


def reproduce(settings: StudySettings) -> Report:
    keys = [(sensors, planner) for planner in reversed(_PLANNERS) for sensors in _SENSORS]
    cases = dict(zip(keys, run_trials(partial(run_case, settings), keys, "Planning and filtering"), strict=True))
    report = Report(
        "Hernandez 2004: optimal sensor trajectories in bearings-only tracking",
        "Figures are means over 30 steps, in metres. The scenario is nearly symmetric, so x and y can swap with the "
        "seed, and each pair is sorted.",
    )
    _report_tables(report, cases, settings.runs)
    _report_searches(report, cases[1, "one_step"].problem, settings)
    _report_defaults(report, cases, settings.default_runs)
    gap, horizon, two_step = report.summary["largest_bound_gap_percent"], cases[1, "horizon"], cases[1, "two_step"]
    report.answer = (
        f"The paper's planners give bounds within {gap:.0f}% of its table 1; with one sensor the default planner's "
        f"bound is {horizon.measure:.1f} m, against {two_step.measure:.1f} m by two steps."
    )
    _plot(report, cases)
    return report


def _pair(values: Any) -> str:
    return ", ".join(f"{value:.1f}" for value in sorted(values))


def _report_tables(report: Report, cases: dict[tuple[int, str], Case], runs: int) -> None:
    rows, entries = [], list[dict[str, Any]]()
    for (sensors, planner), (bound, rmse) in PAPER.items():
        case = cases[sensors, planner]
        gap = 100 * float(np.abs(np.sort(case.bound) / np.sort(bound) - 1).max())
        pairs = {"paper_bound_m": bound, "bound_m": case.bound, "paper_rmse_m": rmse}
        pairs |= {f"{name}_rmse_m": case.rmse(name) for name in case.errors}
        entries.append({"sensors": sensors, "planner": planner, **pairs, "gap_percent": gap})
        rows.append((sensors, planner.replace("_step", ""), *map(_pair, pairs.values())))
    report.summary |= {"runs": runs, "largest_bound_gap_percent": max(each["gap_percent"] for each in entries)}
    header = ("sensors", "steps", "paper's bound", "ours", "paper's RMSE", "SIR", "regularized")
    report.table(f"Table 1: bounds, and RMSEs of {runs} runs (m)", header, rows, headline=True)

    gains = []
    for sensors, (bound, rmse) in PAPER_GAINS.items():
        one, two = cases[sensors, "one_step"], cases[sensors, "two_step"]
        by_bound = 100 * (1 - two.bound / one.bound)
        by_rmse = 100 * (1 - two.rmse("regularized_sir") / one.rmse("regularized_sir"))
        gains.append({"paper_bound": bound, "bound": by_bound, "paper_rmse": rmse, "rmse": by_rmse})
    report.table(
        "Table 2: two steps better than one (%)",
        ("sensors", "paper's bound", "ours", "paper's RMSE", "ours, regularized"),
        [(sensors, *map(_pair, each.values())) for sensors, each in zip(_SENSORS, gains, strict=True)],
        headline=True,
    )
    report.summary |= {"table_1": entries, "table_2_percent": dict(zip(_SENSORS, gains, strict=True))}


def _report_searches(report: Report, problem: Problem, settings: StudySettings) -> None:
    seeds = range(settings.seed, settings.seed + settings.search_trials)
    quadrant, grid, ratios = map(np.array, zip(*run_trials(partial(compare_searches, problem), seeds), strict=True))
    report.summary |= {
        "quadrant_evaluations": QUADRANT_EVALUATIONS,
        "quadrant_over_grid_percent": 100 * (quadrant.mean() / grid.mean() - 1),
        "quadrant_worst_decision_percent": 100 * (ratios.max() - 1),
        "quadrant_mean_decision_percent": 100 * (ratios.mean() - 1),
    }
    report.table(
        f"Searches: one sensor, one step, {len(seeds)} sets of samples",
        ("search", "evaluations", "paper's", "mean b (m)", "least", "greatest"),
        [
            ("quadrant", QUADRANT_EVALUATIONS, "at most 34", quadrant.mean(), quadrant.min(), quadrant.max()),
            ("grid", GRID_SIDE**2, "over 10,000", grid.mean(), grid.min(), grid.max()),
        ],
        headline=True,
    )
    report.note(
        "The paper finds the two almost identical. Single decisions are, but greedy paths fork on tiny differences, "
        "so on one set of samples either search can come out ahead."
    )


def _report_defaults(report: Report, cases: dict[tuple[int, str], Case], runs: int) -> None:
    rows, entries = [], list[dict[str, Any]]()
    for sensors in _SENSORS:
        case = cases[sensors, "horizon"]
        rmse = case.rmse("kernel")
        ratio = math.hypot(*rmse) / math.hypot(*case.bound)
        entry = {"mean_bound_m": case.measure, "bound_m": case.bound, "rmse_m": rmse, "rmse_over_bound": ratio}
        entries.append({"sensors": sensors, **entry, "planning_cpu_s": case.seconds})
        measures = (round(cases[sensors, planner].measure, 2) for planner in _PLANNERS)
        rows.append((sensors, *measures, round(case.seconds, 1), _pair(case.bound), _pair(rmse), round(ratio, 3)))
    header = ("sensors", "b: 1 step", "2 steps", "horizon", "its CPU (s)", "bound", "RMSE", "RMSE / bound")
    report.table(f"The default planner, and the default filter over {runs} runs (m)", header, rows, headline=True)
    report.summary["defaults"] = entries


def _plot(report: Report, cases: dict[tuple[int, str], Case]) -> None:
    with report.plot("Paths", "Ellipses show the bound, ten times their size.", 3, 3, height=9) as grid:
        for (sensors, planner), case in cases.items():
            axes = grid[sensors - 1, _PLANNERS.index(planner)]
            draw_plan(axes, case.problem, case.paths, case.bounds)
            axes.set_title(f"{planner}: b = {case.measure:.2f} m")
    caption = "The bound on the distance from the target (lines), and the regularized or default filter's RMSE (dots)."
    with report.plot("Bound and error", caption, columns=3, height=3.2) as row:
        for sensors, axes in zip(_SENSORS, row, strict=True):
            for planner, colour in zip(_PLANNERS, COLOURS, strict=False):
                case = cases[sensors, planner]
                steps, errors = np.arange(1, len(case.bounds) + 1), list(case.errors.values())[-1]
                axes.plot(steps, np.hypot(*axis_bounds(case.bounds).T), color=colour, label=planner)
                axes.plot(steps, np.hypot(*errors.T), ".", color=colour, markersize=4)
            axes.set(title=f"sensors: {sensors}", xlabel="step", ylabel="m", ylim=(0, None))
        row[-1].legend()
