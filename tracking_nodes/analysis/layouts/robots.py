"""Evaluates localization and pursuit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.analysis import motion
from tracking_nodes.analysis.report import Report
from tracking_nodes.analysis.robot_plots import coloured_robots, draw_robots, draw_room, draw_sight_lines, plot_errors
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.runtime.scenario import Scenario

CAPTURE_TOLERANCE_M = 0.3
"""A pursuer's claim counts only if the true range is within this of its `capture_distance`."""


@dataclass(frozen=True)
class Chase:
    """One pursuer's run up to its capture: both paths, their `motion.baseline`, and the seconds that it took."""

    pursuer: str
    path: Array
    target_path: Array
    baseline: Array
    capture_time: float | None


def chase(scenario: Scenario, recording: Recording, pursuer: str, target: str) -> Chase:
    path, target_path = motion.path_of(recording, pursuer), motion.path_of(recording, target.strip("/").split("/")[0])
    claim = next((status.time for status in recording[f"/{pursuer}/pursuit_status"] if status.captured), math.inf)
    path = path[path[:, 0] <= claim]
    baseline = motion.baseline(path, target_path)
    settings = next(node for node in scenario.nodes_of("pursuit") if node.namespace == pursuer).checked_settings()
    refuted = len(baseline) and baseline[-1, 1] > settings.capture_distance + CAPTURE_TOLERANCE_M
    captured = math.isfinite(claim) and len(path) and not refuted
    return Chase(pursuer, path, target_path, baseline, claim - path[0, 0] if captured else None)


def _chases(scenario: Scenario, recording: Recording) -> list[Chase]:
    running = {node.namespace for node in scenario.nodes_of("pursuit")}
    return [chase(scenario, recording, robot.name, robot.target) for robot in scenario.robots if robot.name in running]


def _errors(scenario: Scenario, recording: Recording, topic: str) -> Array:
    names = [robot.name for robot in scenario.robots]
    return np.vstack([motion.position_errors(recording, f"/{name}/{topic}", f"/{name}/truth") for name in names])


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    if chases := _chases(scenario, recording):
        times = [each.capture_time for each in chases if each.capture_time is not None]
        captured = len(times) == len(chases)
        summary = {
            "law": scenario.settings_of("pursuit").law,
            "captured": captured,
            "capture_time_s": max(times) if captured else None,
            "mean_gamma": float(np.mean([motion.gamma_after_first_turn(each.baseline) for each in chases])),
            "distance_m": float(np.mean([motion.path_length(each.path) for each in chases])),
        }
    summary["rmse_m"] = motion.rmse(_errors(scenario, recording, "pose"))
    summary["raw_fix_rmse_m"] = motion.rmse(_errors(scenario, recording, "fix"))
    return summary | motion.safety(scenario, recording)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    chases = _chases(scenario, recording)
    caption = "Each path starts at its open dot; the ellipses hold 95%."
    if chases:
        caption += " Grey lines join pursuer and target at equal times, and stay parallel under motion camouflage."
    with report.plot("Paths", caption, height=6) as axes:
        draw_room(axes, scenario)
        draw_robots(axes, scenario, recording)
        for each in chases:
            draw_sight_lines(axes, each.path, each.target_path)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    if chases:
        plot_line_of_sight(report, chases, dict(coloured_robots(scenario)))
    plot_errors(report, scenario, recording)


def plot_line_of_sight(report: Report, chases: list[Chase], colours: dict[str, str]) -> None:
    caption = "Up to capture. Γ is −1 while the line of sight shortens without turning."
    with report.plot("Line of sight", caption, columns=3, height=2.8) as (range_axes, direction_axes, gamma_axes):
        for each in chases:
            time, distance, direction, gamma = each.baseline.T
            range_axes.plot(time, distance, color=colours[each.pursuer])
            direction_axes.plot(time, np.degrees(direction), color=colours[each.pursuer])
            gamma_axes.plot(time, gamma, color=colours[each.pursuer])
        range_axes.set(xlabel="time (s)", ylabel="range (m)", ylim=(0, None))
        direction_axes.set(xlabel="time (s)", ylabel="direction (°)")
        gamma_axes.set(xlabel="time (s)", ylabel="Γ", ylim=(-1.05, 1.05))
