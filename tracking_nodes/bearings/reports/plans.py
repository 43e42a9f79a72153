"""Sensor paths from a scenario's prior, for `tracking plan`."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.bearings.constraints import violation_at_start
from tracking_nodes.bearings.nodes.manoeuvre_planner import PlannerSettings
from tracking_nodes.bearings.pcrlb import axis_bounds, bounds_along
from tracking_nodes.bearings.planning import Planner, compile_planner, unobservable
from tracking_nodes.bearings.reports import plots
from tracking_nodes.bearings.reports.scores import MEAN_BOUND
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import as_track, predicted
from tracking_nodes.files.tables import write_table
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import INK, side_legend
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.scenario import Scenario

PATHS_FILE = "paths.csv"
_FRESH_SAMPLES = 20_000
_ROBOT_PRIOR_VARIANCES = (0.25, 0.25, 0.01, 0.01)


@dataclass(frozen=True)
class Problem:
    """What a plan starts from; `starts` has a row of x, y, heading and speed for each sensor."""

    settings: PlannerSettings
    prior: Track
    starts: Array

    @classmethod
    def of(cls, scenario: Scenario) -> "Problem":
        """Where the tracker has no prior, the target robot's start stands in for one."""
        if not (scenario.nodes_of("manoeuvre_planner") and scenario.nodes_of("bearing_tracker")):
            raise InputError(f"{scenario.name} has no sensors to plan for; use bearings_paper or bearings_lab")
        settings, prior = scenario.settings_of("manoeuvre_planner"), scenario.settings_of("bearing_tracker").prior()
        robots = {robot.name: robot for robot in scenario.robots}
        states = {name: (*robot.start, settings.sensor_min_speed) for name, robot in robots.items()}
        for node in scenario.nodes_of("point_simulator"):
            world = node.checked_settings()
            states |= dict(zip(world.sensor_names, world.start_states(), strict=True))
        for name in set(settings.sensor_names) - set(states):
            raise unknown("sensor", name, states)
        first = robots.get(settings.sensor_names[0])
        if prior is None and first and first.target in robots:
            x, y, _ = robots[first.target].start
            prior = as_track(0.0, np.array([x, y, 0.0, 0.0]), np.diag(_ROBOT_PRIOR_VARIANCES))
        if prior is None:
            raise InputError(f"{scenario.name} has no prior to plan from; give target_prior:=X,Y,VX,VY")
        return cls(settings, prior, np.array([states[name] for name in settings.sensor_names]))

    def fresh_bounds(self, paths: Array) -> Array:
        """J⁻¹ along the paths, on Monte Carlo samples that no planner has seen."""
        random = np.random.default_rng([self.settings.seed, 3])
        return bounds_along(self.settings.forecast(self.prior, paths.shape[1] - 1, _FRESH_SAMPLES, random), paths)

    def mean_path(self, bounds: Array) -> list[Track]:
        """The target's mean after each step, with that step's bound as its covariance."""
        means = (predicted(self.prior, self.settings.leg_time * (step + 1), 0.0) for step in range(len(bounds)))
        return [replace(mean, covariance=bound) for mean, bound in zip(means, bounds, strict=True)]


def report_plan(scenario: Scenario) -> Report:
    """Plan once from the prior. The report has the paths attached."""
    problem = Problem.of(scenario)
    settings, names = problem.settings, list(problem.settings.sensor_names)
    keeps_constraints = settings.planner == "horizon"
    if cause := violation_at_start(names, problem.starts, settings.constraints):
        raise InputError(cause)
    compile_planner(settings)
    began = time.perf_counter()
    solution = Planner(settings).plan(problem.prior, problem.starts, once=True)
    seconds, paths = time.perf_counter() - began, solution.paths
    if solution.violation and keeps_constraints:
        raise InputError(settings.explain_violation(solution.violation))

    steps, sensors = np.divmod(np.arange(paths.shape[1] * len(names)), len(names))
    x, y = paths[sensors, steps, :2].T

    bounds = problem.fresh_bounds(paths)
    per_axis = axis_bounds(bounds)
    report = Report(f"Plan for {scenario.name}", f"Bounds are on {_FRESH_SAMPLES:,} fresh samples of the prior.")
    report.attach(PATHS_FILE, write_table, {"step": steps, "sensor": sensors + 1, "x": x, "y": y})
    report.summary = {
        "scenario": scenario.name,
        "planner": settings.planner,
        "sensors": len(names),
        "steps": settings.horizon,
        MEAN_BOUND: per_axis.max(axis=1).mean(),
        Label("mean_bound_x_m", "mean PCRLB in x"): per_axis[:, 0].mean(),
        Label("mean_bound_y_m", "mean PCRLB in y"): per_axis[:, 1].mean(),
        "planning_time_s": seconds,
        "evaluations": solution.evaluations if keeps_constraints else None,
        "sensor_names": names,
        "bounds_m": per_axis.tolist(),
    }
    bound = report.summary[MEAN_BOUND]
    report.answer = f"Over its {settings.horizon} steps the plan has a mean PCRLB of {bound:.3g} m on the worse axis."
    warnings = [
        unobservable(settings, problem.prior, paths),
        settings.explain_violation(solution.violation) if solution.violation else "",
        "time_budget ended the search, so another run may differ; raise it" if solution.timed_out else "",
    ]
    report.warnings += filter(None, warnings)
    with report.plot("Paths", "Each sensor starts at its open dot. The ellipses are the PCRLB's.", height=6) as axes:
        draw_plan(axes, problem, paths, bounds)
        side_legend(axes)
    caption = "The posterior Cramér–Rao lower bound (PCRLB) in x and y. The plan's cost is the mean of the larger."
    with report.plot("Bound", caption, height=3) as axes:
        axes.plot(np.arange(1, len(bounds) + 1), per_axis, ".-", label=["x", "y"])
        axes.set(xlabel="step", ylabel="RMSE bound (m)", ylim=(0, None))
        side_legend(axes)
    times = settings.leg_time * np.arange(paths.shape[1])
    rows = {name: np.column_stack([times, path[:, :2]]) for name, path in zip(names, paths, strict=True)}
    label = "target's mean, with the bound"
    report.playback(plots.playback_of(rows, problem.mean_path(bounds), label, has_truth=False))
    return report


def draw_plan(axes: Any, problem: Problem, paths: Array, bounds: Array) -> None:
    tracks = problem.mean_path(bounds)
    centres = np.array([(track.x, track.y) for track in tracks])
    reach = float(np.ptp(np.vstack([centres, *paths[:, :, :2]]), axis=0).max())
    plots.draw_sensors(axes, dict(zip(problem.settings.sensor_names, paths, strict=True)))
    plots.draw_constraints(axes, problem.settings, reach)
    axes.plot(*centres.T, ".-", color=INK, markersize=2, linewidth=0.8, label="target's mean")
    plots.draw_uncertainty(axes, tracks, reach)
