"""The robots that the scenario file lists. The run ends when every pursuer has captured, or any."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.reports.robot_plots import (
    beacons_of,
    coloured_robots,
    plot_errors,
    plot_paths,
)
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, referee, robot_nodes, track_topic
from tracking_nodes.pursuit.reports import (
    CAPTURE_TIME,
    CAPTURED,
    MEAN_GAMMA,
    Chase,
    chase,
    gamma_after_first_turn,
    judges,
    mark_capture,
    plot_line_of_sight,
)
from tracking_nodes.reports import motion
from tracking_nodes.reports.accuracy import RMSE, error_sentence
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import safety, with_accidents
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario


@dataclass(frozen=True)
class PursuitOptions(LocalizedOptions):
    behaviour: str = setting("pursuit", "", "a node of your own, in place of every `pursuit` node", plugin=True)


defaults = PursuitOptions()


def build(options: LocalizedOptions, robots: list[Robot]) -> list[NodeSpec]:
    replaced = []
    if isinstance(options, PursuitOptions) and options.behaviour != "pursuit":
        for index, robot in enumerate(robots):
            if robot.behaviour == "pursuit":
                robots[index] = replace(robot, behaviour=options.behaviour, role="pursuer")
                replaced.append(NodeSpec("pursuit", robot.name, active=False))  # the file may hold settings for it
    nodes, pursuers = robot_nodes(options, robots), _pursuers(robots)
    for node in nodes:
        robot = next((each for each in robots if each.name == node.namespace), Robot(""))
        if node.executable == "pursuit":
            mates = (each.name for each in pursuers if each.target == robot.target and each is not robot)
            node.settings["teammate_tracks"] = list(map(track_topic, mates))
        elif node.executable == "evader":
            if chasing := [each.name for each in pursuers if each.target == robot.name]:
                node.settings["pursuer_tracks"] = list(map(track_topic, chasing))
            if robot.target in chasing:
                del node.remap["target"]
    for robot in pursuers:
        if robot.behaviour != "pursuit":
            nodes.append(NodeSpec("capture_judge", robot.name, remap={"target": track_topic(robot.target)}))
    return [*nodes, *replaced, referee([robot.name for robot in pursuers])]


def _pursuers(robots: list[Robot]) -> list[Robot]:
    """Unless its `role` says otherwise, a user's node pursues its target if that does not pursue it."""
    found = [each for each in robots if each.role == "pursuer" or (each.role, each.behaviour) == ("auto", "pursuit")]
    for robot in robots:
        if robot.role == "pursuer" and robot.behaviour != "pursuit" and not robot.target:
            raise InputError(f"the pursuer {robot.name} has no target; give it one, as 'target: evader'")
        is_pursued = any((each.name, each.target) == (robot.target, robot.name) for each in found)
        if robot.role == "auto" and is_plugin(robot.behaviour) and robot.target and not is_pursued:
            found.append(robot)
    return [robot for robot in robots if robot in found]


def _chases(scenario: Scenario, recording: Recording) -> list[Chase]:
    running = judges(scenario).keys() - {robot.name for robot in scenario.robots if robot.role == "other"}
    return [chase(scenario, recording, robot.name, robot.target) for robot in scenario.robots if robot.name in running]


def _errors(scenario: Scenario, recording: Recording, topic: str) -> Array:
    names = [robot.name for robot in scenario.robots]
    return np.vstack([motion.position_errors(recording, f"/{name}/{topic}", f"/{name}/truth") for name in names])


def _captures_needed(scenario: Scenario, chases: list[Chase]) -> int:
    return 1 if any(node.checked_settings().capture == "any" for node in scenario.nodes_of("referee")) else len(chases)


def _law_of(scenario: Scenario, pursuer: str) -> str:
    if (node := judges(scenario)[pursuer]).executable == "pursuit":
        return str(node.checked_settings().law)
    return next(robot.behaviour for robot in scenario.robots if robot.name == pursuer)


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    if chases := _chases(scenario, recording):
        times = [each.capture_time for each in chases if each.capture_time is not None]
        times, needed = sorted(times), _captures_needed(scenario, chases)
        summary = {
            "law": _law_of(scenario, chases[0].pursuer),
            CAPTURED: len(times) >= needed,
            CAPTURE_TIME: times[needed - 1] if len(times) >= needed else None,
            **({Label("captures", "pursuers that captured"): len(times)} if len(chases) > 1 else {}),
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
        if times and summary[CAPTURE_TIME] == min(times):
            first = next(each.pursuer for each in chases if each.capture_time == min(times))
            return f"Of {len(chases)} pursuers, {first} captured first, after {min(times):.1f} s."
        last = f", the last after {max(times):.1f} s" if times else ""
        hint = " With capture:=any, one is enough." if 0 < len(times) < len(chases) else ""
        return f"{len(times)} of {len(chases)} pursuers captured their target{last}.{hint}"
    if times:
        return f"The pursuer captured its target after {times[0]:.1f} s and {motion.path_length(chases[0].path):.1f} m."
    ranges = chases[0].baseline[:, 1]
    nearest = f"; it came within {ranges.min():.2f} m" if len(ranges) else ""
    return f"The pursuer did not capture its target{nearest}."


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    playback.beacons(beacons_of(scenario).values())
    for each in _chases(scenario, recording):
        mark_capture(playback, each)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    chases = _chases(scenario, recording)
    report.answer = with_accidents(_answer(chases, report.summary), report.summary)
    plot_paths(report, scenario, recording, [(each.path, each.target_path) for each in chases])
    if chases:
        plot_line_of_sight(report, chases, dict(coloured_robots(scenario)))
    plot_errors(report, scenario, recording)
