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
from tracking_nodes.pursuit.reports import (
    CAPTURE_TIME,
    CAPTURED,
    MEAN_GAMMA,
    Chase,
    chase,
    gamma_after_first_turn,
    plot_line_of_sight,
)
from tracking_nodes.reports import motion
from tracking_nodes.reports.accuracy import RMSE, error_sentence
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import safety, with_accidents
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
            CAPTURED: captured,
            CAPTURE_TIME: max(times) if captured else None,
            MEAN_GAMMA: float(np.mean([gamma_after_first_turn(each.baseline) for each in chases])),
            Label("distance_m", "distance driven by a pursuer"): float(
                np.mean([motion.path_length(each.path) for each in chases])
            ),
        }
    summary[Label(RMSE, RMSE.words, main=not chases)] = motion.rmse(_errors(scenario, recording, "pose"))
    summary[Label("raw_fix_rmse_m", "RMSE of the raw fixes")] = motion.rmse(_errors(scenario, recording, "fix"))
    return summary | safety(scenario, recording)


def _answer(chases: list[Chase], summary: dict[str, Any]) -> str:
    if not chases:
        return error_sentence("The estimated position", summary)
    times = [each.capture_time for each in chases if each.capture_time is not None]
    if len(chases) > 1:
        last = f", the last after {max(times):.1f} s" if times else ""
        return f"{len(times)} of {len(chases)} pursuers captured their target{last}."
    if times:
        return f"The pursuer captured its target after {times[0]:.1f} s and {motion.path_length(chases[0].path):.1f} m."
    ranges = chases[0].baseline[:, 1]
    nearest = f"; it came within {ranges.min():.2f} m" if len(ranges) else ""
    return f"The pursuer did not capture its target{nearest}."


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    chases = _chases(scenario, recording)
    report.answer = with_accidents(_answer(chases, report.summary), report.summary)
    plot_paths(report, scenario, recording, [(each.path, each.target_path) for each in chases])
    if chases:
        plot_line_of_sight(report, chases, dict(coloured_robots(scenario)))
    plot_errors(report, scenario, recording)
