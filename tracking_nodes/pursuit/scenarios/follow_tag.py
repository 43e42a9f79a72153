"""Robots that carry the anchors, in a room without beacons. Each follows the tags of a person or of another robot."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import declarations, setting
from tracking_nodes.localization.reports.robot_plots import coloured_robots, draw_path, draw_room, draw_sight_lines
from tracking_nodes.localization.scenarios._robots import referee
from tracking_nodes.pursuit.reports import CAPTURE_TIME, CAPTURED, chase
from tracking_nodes.reports import accuracy, motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import GREY, INK, side_legend
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import COLLISION, body_of, poses_of, safety, with_accidents
from tracking_nodes.robot.scenarios._pioneers import RobotOptions, guard_node, wheel_nodes
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

PERSON = "person"
_PERSON_RADIUS_M = 0.26
_ROOM = tuple(declarations(RoomSettings()))
_NO_WALLS = [-1e4, -1e4, 1e4, 1e4]
_WORLDS = ("simulator", "pioneer_emulator")


@dataclass(frozen=True)
class FollowTagOptions(RobotOptions):
    """Settings of a run with Pioneers that carry the anchors."""

    ranging: str = setting(
        "dwm1001", "", "the source of real ranges; else UWB is simulated", choices=("dwm1001", "external")
    )

    def place(self, nodes: list[NodeSpec], robots: list[Robot]) -> None:
        """Odometry drifts, so what steers and guards a robot is told nothing of the room, and must sense it."""
        for node in nodes:
            if node.executable in ("guard", "pursuit"):
                node.settings = {name: value for name, value in node.settings.items() if name not in _ROOM}
                node.settings["arena"] = _NO_WALLS
        super().place(nodes, robots)

    def outlines(self, nodes: list[NodeSpec]) -> list[Array]:
        return [] if self.chosen_backend.is_real else super().outlines(_knowing_the_room(nodes))


defaults = FollowTagOptions()


def build(options: FollowTagOptions, robots: list[Robot]) -> list[NodeSpec]:
    names, backend = [robot.name for robot in robots], options.chosen_backend
    if not robots or PERSON in names:
        raise InputError(f"list the robots under 'robots:', and call none of them {PERSON}")
    nodes, restart = wheel_nodes(options, robots, sonar=True), backend.has_drivers
    for robot in robots:
        if robot.target not in (PERSON, *names) or robot.target == robot.name:
            raise unknown(f"target of {robot.name}:", robot.target, {PERSON, *names} - {robot.name})
        name, has_radios = robot.name, backend.is_real and options.ranging == "dwm1001"
        nodes += [
            NodeSpec(
                "tag_simulator", name, remap={"target_truth": f"/{robot.target}/truth"}, active=not backend.is_real
            ),
            NodeSpec("dwm1001_driver", name, {"beacons_frame": "base_link"}, active=has_radios, restart=True),
            NodeSpec("tag_tracker", name, {"start_pose": robot.start}, restart=restart),
            *([NodeSpec(robot.behaviour, name, restart=restart)] if robot.behaviour else []),
            guard_node(options, name, obstacles=["target"], check_walls=False),
        ]
    nodes.append(NodeSpec("tag_carrier", PERSON, active=any(robot.target == PERSON for robot in robots)))
    nodes.append(NodeSpec("markers", settings={"tracks": [f"/{name}/target" for name in names]}, needs_ros=True))
    return [*nodes, referee([robot.name for robot in robots if robot.behaviour == "pursuit"])]


def _knowing_the_room(nodes: list[NodeSpec]) -> list[NodeSpec]:
    """With the simulated room in each guard, which is where the scores and the drawings look for it."""
    world = next((node.settings for node in nodes if node.active and node.executable in _WORLDS), {})
    room = {"arena": RoomSettings().arena} | {name: world[name] for name in _ROOM if name in world}
    return [replace(node, settings=node.settings | room) if node.executable == "guard" else node for node in nodes]


def _leading(scenario: Scenario) -> Robot:
    running = [robot for robot in scenario.robots if any(node.namespace == robot.name for node in scenario.nodes)]
    return next((robot for robot in running if robot.behaviour == "pursuit"), running[0])


def _track_in_room(recording: Recording, robot: str) -> tuple[Array, Array]:
    """Rows of time, x, y with the odometry's drift taken out, as the robot uses them; and their covariances."""
    tracks = recording[f"/{robot}/target"]
    rows, reckoned = (
        recording.columns(f"/{robot}/target", "time", "x", "y"),
        recording.columns(f"/{robot}/pose", "time", "x", "y", "yaw"),
    )
    if not (tracks and len(reckoned)):
        return np.empty((0, 3)), np.empty((0, 2, 2))
    reckoned[:, 3] = np.unwrap(reckoned[:, 3])
    own, true = (motion.at_times(each, rows[:, 0]) for each in (reckoned, poses_of(recording, robot)))
    drift = true[:, 3] - own[:, 3]
    rows[:, 1:] = true[:, 1:3] + rotated(rows[:, 1:] - own[:, 1:3], drift)
    half_turned = rotated(np.array([each.covariance[:2, :2] for each in tracks]), drift[:, None])
    return rows, rotated(half_turned.swapaxes(1, 2), drift[:, None])


def _gaps(recording: Recording, robot: Robot) -> Array:
    """Rows of time and distance: the true one, or else as tracked."""
    own, target = poses_of(recording, robot.name), recording.columns(f"/{robot.target}/truth", "time", "x", "y")
    target = target if len(target) else _track_in_room(recording, robot.name)[0]
    if not (len(own) and len(target)):
        return np.empty((0, 2))
    return np.column_stack([target[:, 0], np.hypot(*(target - motion.at_times(own, target[:, 0])[:, :3])[:, 1:].T)])


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    robot, summary = _leading(scenario), dict[str, Any]()
    track, covariances = _track_in_room(recording, robot.name)
    gaps, truth = _gaps(recording, robot)[:, 1], recording.columns(f"/{robot.target}/truth", "time", "x", "y")
    if len(truth):
        summary |= safety(replace(scenario, nodes=_knowing_the_room(scenario.nodes)), recording)
    if len(truth) and len(track):
        errors = (track - motion.at_times(truth, track[:, 0]))[:, 1:]
        figures = accuracy.error_figures(
            np.hypot(*errors.T), accuracy.nees(errors, covariances[:, [0, 0, 1], [0, 1, 1]])
        )
        summary |= {Label(accuracy.RMSE, "RMSE of the tag's track", main=True): figures.pop(accuracy.RMSE)} | figures
    if len(gaps):
        summary[Label("mean_gap_m", "mean gap to the target", main=robot.target == PERSON)] = float(gaps.mean())
        summary |= {"min_gap_m": float(gaps.min()), "max_gap_m": float(gaps.max())}
    if len(gaps) and len(truth) and robot.target == PERSON:
        touched = gaps.min() < body_of(scenario, recording, robot.name).reach + _PERSON_RADIUS_M
        summary[COLLISION] = summary.get(COLLISION, False) or bool(touched)
    if robot.behaviour == "pursuit" and not scenario.settings_of("pursuit").follow_distance:
        time = chase(scenario, recording, robot.name, robot.target).capture_time
        summary |= {"law": scenario.settings_of("pursuit").law, CAPTURED: time is not None, CAPTURE_TIME: time}
    return summary | {Label("distance_m", "distance driven"): motion.path_length(poses_of(recording, robot.name))}


def _answer(summary: dict[str, Any]) -> str:
    if summary.get("mean_gap_m") is None:
        return "The robot never heard the tag."
    if CAPTURED not in summary:
        gaps = "{mean_gap_m:.1f} m on average, between {min_gap_m:.1f} and {max_gap_m:.1f} m".format_map(summary)
        return f"The robot followed the tag at {gaps}."
    if summary[CAPTURED]:
        return f"On ranges alone, the pursuer captured its target after {summary[CAPTURE_TIME]:.1f} s."
    return f"The pursuer did not capture its target; it came within {summary['min_gap_m']:.2f} m."


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    robot = _leading(scenario)
    report.answer = with_accidents(_answer(report.summary), report.summary)
    target = motion.path_of(recording, robot.target)
    caption = "The track is drawn from the robot's true pose, if that is known. Grey lines join the two at equal times."
    with report.plot("Paths", caption, height=6) as axes:
        if len(target):
            draw_room(axes, replace(scenario, nodes=_knowing_the_room(scenario.nodes)), recording)
        for name, colour in coloured_robots(scenario):
            draw_path(axes, poses_of(recording, name), colour, name)
        if robot.target == PERSON and len(target):
            draw_path(axes, target, GREY, PERSON)
        axes.plot(*_track_in_room(recording, robot.name)[0][:, 1:].T, color=INK, linewidth=0.6, label="the tag's track")
        draw_sight_lines(axes, poses_of(recording, robot.name)[:, :3], target[:, :3])
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        side_legend(axes)
    with report.plot("Distance to the target", "The robot does not back away from a nearer target.", height=3) as axes:
        axes.plot(*_gaps(recording, robot).T, label="true" if len(target) else "as tracked")
        for node in scenario.nodes_of("pursuit")[:1]:
            settings = node.checked_settings()
            axes.axhline(settings.follow_distance or settings.capture_distance, linestyle="--", color=GREY, label="set")
        axes.set(xlabel="time (s)", ylabel="distance (m)", ylim=(0, None))
        side_legend(axes)
