"""The robots that the scenario file lists. The run ends when every pursuer has captured."""

from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.localization.reports.robot_plots import (
    coloured_robots,
    plot_errors,
    plot_paths,
)
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, referee, robot_nodes
from tracking_nodes.pursuit.reports import Chase, chase, gamma_after_first_turn, plot_line_of_sight
from tracking_nodes.reports import motion
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import safety
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

defaults = LocalizedOptions()


def build(options: LocalizedOptions, robots: list[Robot]) -> list[NodeSpec]:
    pursuers = [robot.name for robot in robots if robot.behaviour == "pursuit"]
    return [*robot_nodes(options, robots), referee(pursuers)]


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
            "mean_gamma": float(np.mean([gamma_after_first_turn(each.baseline) for each in chases])),
            "distance_m": float(np.mean([motion.path_length(each.path) for each in chases])),
        }
    summary["rmse_m"] = motion.rmse(_errors(scenario, recording, "pose"))
    summary["raw_fix_rmse_m"] = motion.rmse(_errors(scenario, recording, "fix"))
    return summary | safety(scenario, recording)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    chases = _chases(scenario, recording)
    plot_paths(report, scenario, recording, [(each.path, each.target_path) for each in chases])
    if chases:
        plot_line_of_sight(report, chases, dict(coloured_robots(scenario)))
    plot_errors(report, scenario, recording)
