"""Pioneers in a room with a person who carries a phone. Each guard keeps away from the phone's track."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.core.recording import Recording
from tracking_nodes.localization.reports.robot_plots import draw_path, draw_robots, draw_room, draw_sight_lines
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, robot_nodes, track_topic
from tracking_nodes.phone.scenarios import phone
from tracking_nodes.phone.scenarios.phone import NAMESPACE, PhoneOptions, phone_nodes
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import GREY, INK, draw_ellipses, side_legend
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.robot.reports import COLLISION, body_of, safety, with_accidents
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

PHONE_TRACK = track_topic(NAMESPACE)
_PERSON_RADIUS_M = 0.26


@dataclass(frozen=True)
class FollowOptions(LocalizedOptions, PhoneOptions):
    def check(self) -> None:
        super().check()
        if self.trace:
            raise InputError("a robot cannot follow a recording; leave out trace, or use the scenario phone")
        if self.chosen_backend.is_real and not self.live_phone:
            raise InputError("a real robot needs a real phone; add live_phone:=true radio_map:=FILE")


defaults = FollowOptions()


def build(options: FollowOptions, robots: list[Robot]) -> list[NodeSpec]:
    nodes = robot_nodes(options, robots)
    for node in nodes:
        if node.executable == "guard":
            node.settings["obstacles"] = [PHONE_TRACK]
        elif node.executable == "markers":
            node.settings["tracks"].append(PHONE_TRACK)
    return [*nodes, *phone_nodes(options)]


def _paths(scenario: Scenario, recording: Recording) -> tuple[Array, Array]:
    return motion.path_of(recording, scenario.robots[0].name), motion.path_of(recording, NAMESPACE)


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    follower, person = _paths(scenario, recording)
    rmse = phone.score(scenario, recording)["rmse_m"]
    summary: dict[str, Any] = {Label("rmse_m", "RMSE of the phone's track"): rmse, **safety(scenario, recording)}
    if len(gaps := motion.baseline(follower, person)[:, 1]):
        summary[Label("mean_gap_m", "mean gap to the person", main=True)] = float(gaps.mean())
        reach = body_of(scenario, recording, scenario.robots[0].name).reach
        summary |= {"min_gap_m": float(gaps.min()), "max_gap_m": float(gaps.max())}
        summary[COLLISION] = summary.get("collision", False) or bool(gaps.min() < reach + _PERSON_RADIUS_M)
    return summary | {Label("distance_m", "distance driven"): motion.path_length(follower)}


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    (follower, person), tracks = _paths(scenario, recording), recording[PHONE_TRACK]
    mean, least = report.summary.get("mean_gap_m"), report.summary.get("min_gap_m")
    answer = "The robot or the person was never located."
    if mean is not None:
        answer = f"The robot followed the person at {mean:.1f} m on average, and at {least:.1f} m at the nearest."
    report.answer = with_accidents(answer, report.summary)
    with report.plot("Paths", "Grey lines join robot and person at equal times; ellipses hold 95%.", height=6) as axes:
        draw_room(axes, scenario)
        draw_robots(axes, scenario, recording)
        draw_path(axes, person, COLOURS[1], "person")
        axes.plot(*recording.columns(PHONE_TRACK, "x", "y").T, color=INK, linewidth=0.6)
        draw_ellipses(axes, tracks, COLOURS[1], count=4)
        draw_sight_lines(axes, follower, person)
        side_legend(axes)
    for node in scenario.nodes_of("pursuit")[:1]:
        settings, sigmas = node.checked_settings(), np.array([largest_sigma(each.covariance) for each in tracks])
        caption = "The desired distance grows with the track's σ. The robot does not back away from a nearer person."
        with report.plot("Distance to the person", caption, height=3) as axes:
            axes.plot(*motion.baseline(follower, person)[:, :2].T, label="true")
            desired = settings.follow_distance + settings.follow_sigmas * sigmas
            axes.plot([each.time for each in tracks], desired, "--", color=GREY, label="desired")
            axes.set(xlabel="time (s)", ylabel="distance (m)", ylim=(0, None))
            side_legend(axes)
