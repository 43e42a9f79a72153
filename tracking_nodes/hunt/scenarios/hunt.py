"""A sensor network, bearings and pursuit together, against a rover that shares nothing.

The robot whose behaviour is `supervisor` is the hunter, and its target is the rover. Those whose behaviour is
`path_follower` only take bearings.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.bearings.scenarios._bearings import TRACK_TOPIC, bearing_nodes
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import is_found
from tracking_nodes.hunt.stages import CLOSING, SEARCHING, SHARPENING
from tracking_nodes.localization.reports.robot_plots import coloured_robots, draw_path, draw_room, draw_sight_lines
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, referee, robot_nodes, track_topic
from tracking_nodes.network.scenarios.sensor_network import animate as animate_network
from tracking_nodes.network.scenarios.sensor_network import network_run
from tracking_nodes.pursuit.reports import CAPTURE_TIME, CAPTURED, MEAN_GAMMA, Chase, chase, gamma_after_first_turn
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label, is_number
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import draw_ellipses
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.robot.reports import safety, with_accidents
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.runs import combine, simulate_seeds
from tracking_nodes.runtime.scenario import Scenario

STAGES = ("network", "bearings", "manoeuvres", "camouflage")
NETWORK_TRACK, FUSED_TRACK = "/network/track", "/fused/track"
_TRACKS = {
    "network": (NETWORK_TRACK, COLOURS[5]),
    "bearings": (TRACK_TOPIC, COLOURS[4]),
    "fused": (FUSED_TRACK, "#222"),
}
_SHADES = {SEARCHING: "#f3f3f3", SHARPENING: "#e3eefb", CLOSING: "#fbe6e3"}
_COMPARED = {
    "captured": "captures",
    "collision": "collisions",
    "found_time_s": "found (s)",
    "sharp_time_s": "sharp (s)",
    "capture_time_s": "captured (s)",
    "final_rmse_m": "RMSE, last 10 s (m)",
    "mean_gamma": "mean Γ",
}


@dataclass(frozen=True)
class HuntOptions(LocalizedOptions):
    without: tuple[str, ...] = setting((), "", "stages to switch off", choices=STAGES)
    comparison_runs: int = setting(3, "", "seeds that the report simulates with each stage off", low=0, high=10_000)


defaults = HuntOptions()


def the_hunter(robots: list[Robot]) -> Robot:
    hunters = [robot for robot in robots if robot.behaviour == "supervisor"]
    if len(hunters) != 1 or hunters[0].target not in {robot.name for robot in robots} - {hunters[0].name}:
        raise InputError("a hunt needs one hunter; give one robot 'behaviour: supervisor' and the rover as its target")
    return hunters[0]


def build(options: HuntOptions, robots: list[Robot]) -> list[NodeSpec]:
    hunter = the_hunter(robots)
    rover_truth = f"/{hunter.target}/truth"
    team = [robot.name for robot in robots if robot.name != hunter.target]
    sensors = [robot.name for robot in robots if robot.behaviour in ("supervisor", "path_follower")]

    nodes = robot_nodes(options, robots)
    for node in nodes:
        if node.executable == "guard" and node.namespace in team:
            peers = [track_topic(name) for name in team if name != node.namespace]
            node.settings |= {"peers": peers, "obstacles": [FUSED_TRACK]}
        elif node.executable == "guard":
            node.settings["peers"] = []
        elif node.executable == "supervisor":
            node.remap["target"] = FUSED_TRACK
        elif node.executable == "markers":
            node.settings["tracks"] = [*map(track_topic, team), FUSED_TRACK]

    network = [
        NodeSpec("sensor_field", "network", {"target_path": "truth"}, {"truth": rover_truth}),
        NodeSpec("sensor_tracker", "network"),
        NodeSpec("sensor_selector", "network"),
    ]
    bearings = bearing_nodes(sensors, rover_truth, FUSED_TRACK)
    for node in network:
        node.active = "network" not in options.without
    for node in bearings:
        node.active = ("manoeuvres" if node.executable == "manoeuvre_planner" else "bearings") not in options.without
    law = {"law": "classical"} if "camouflage" in options.without else {}
    return [
        *nodes,
        *network,
        *bearings,
        NodeSpec("track_fusion", "fused", {"fused_tracks": [NETWORK_TRACK, TRACK_TOPIC]}),
        NodeSpec("path_follower", hunter.name, remap={"command": "manoeuvre_command"}),
        NodeSpec("pursuit", hunter.name, law, {"command": "pursuit_command", "target": FUSED_TRACK}),
        referee([hunter.name]),
    ]


def _chase(scenario: Scenario, recording: Recording) -> Chase:
    hunter = the_hunter(scenario.robots)
    return chase(scenario, recording, hunter.name, hunter.target)


def _stages(scenario: Scenario, recording: Recording) -> list[tuple[float, str]]:
    return [(each.time, each.value) for each in recording[f"/{the_hunter(scenario.robots).name}/stage"]]


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    """Times count from the start. The fused track is scored from when the rover is found, and Γ while closing in."""
    if not scenario.nodes_of("pursuit"):
        return safety(scenario, recording)
    run, stages = _chase(scenario, recording), _stages(scenario, recording)
    start = run.path[0, 0] if len(run.path) else 0.0
    found = next((time for time, stage in stages if stage != SEARCHING), math.nan)
    closings = [time for time, stage in stages if stage == CLOSING] or [math.nan]
    errors = motion.position_errors(recording, FUSED_TRACK, f"/{the_hunter(scenario.robots).target}/truth")
    network = network_run(scenario, recording) if scenario.nodes_of("sensor_tracker") else None
    return {
        CAPTURED: run.capture_time is not None,
        CAPTURE_TIME: run.capture_time,
        Label("found_time_s", "rover found after"): found - start,
        Label("sharp_time_s", "closing in after"): closings[0] - start,
        Label("rmse_m", "RMSE of the fused track"): motion.rmse(errors[errors[:, 0] >= found]),
        Label("final_rmse_m", "its RMSE in the last 10 s"): motion.rmse(
            errors[errors[:, 0] >= errors[:, 0].max(initial=0) - 10]
        ),
        MEAN_GAMMA: gamma_after_first_turn(run.baseline[run.baseline[:, 0] >= closings[-1]]),
        Label("mean_active", "sensors awake on average"): float(network.active_counts.mean())
        if network and network.tracks
        else None,
        **safety(scenario, recording),
    }


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    if scenario.nodes_of("sensor_tracker"):
        animate_network(playback, scenario, recording)
    for time, stage in _stages(scenario, recording):
        playback.event(time, stage)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    if scenario.options.comparison_runs and not scenario.options.without and scenario.reference:
        _compare(report, scenario)
    if scenario.nodes_of("pursuit"):
        report.answer = with_accidents(_answer(report.summary), report.summary)
        _plot_paths(report, scenario, recording)
        _plot_tracks(report, scenario, recording)


def _answer(summary: dict[str, Any]) -> str:
    if not is_number(found := summary["found_time_s"]):
        return "The rover was not found."
    ending = f"and captured after {summary[CAPTURE_TIME]:.0f} s" if summary[CAPTURED] else "but not captured"
    return f"The rover was found after {found:.0f} s {ending}."


def _compare(report: Report, scenario: Scenario) -> None:
    first, runs = scenario.options.seed, scenario.options.comparison_runs
    results = {}
    for stage in ("", *STAGES):
        overrides = {**scenario.overrides, "without": stage, "backend": "sim", "robot": "", "driver": "builtin"}
        label = f"Simulating without {stage}" if stage else "Simulating all stages"
        summary = combine(simulate_seeds(scenario.reference, overrides, range(first, first + runs), label))
        results[stage or "nothing"] = {name: summary[name] for name in ("runs", *_COMPARED)}
    report.summary["without"] = results
    rows = [[stage, *(figures[name] for name in _COMPARED)] for stage, figures in results.items()]
    report.table(f"What each stage adds, over {runs} simulated seeds", ["without", *_COMPARED.values()], rows, True)
    report.note(
        "Without manoeuvres the robots take bearings where they stand; without camouflage the hunter pursues "
        "classically. Times are means over the runs that got that far."
    )


def _plot_paths(report: Report, scenario: Scenario, recording: Recording) -> None:
    run = _chase(scenario, recording)
    closing = max((time for time, stage in _stages(scenario, recording) if stage == CLOSING), default=math.inf)
    caption = "Paths start at their open dots. Grey lines join hunter and rover while it closes in; ellipses hold 95%."
    with report.plot("Paths", caption, height=6.5) as axes:
        draw_room(axes, scenario)
        for sensor_map in recording["/network/sensor_map"][-1:]:
            axes.plot(*sensor_map.positions.T, ".", color=COLOURS[5], markersize=3, alpha=0.6, label="binary sensors")
        for name, colour in coloured_robots(scenario):
            draw_path(axes, motion.path_of(recording, name), colour, name)
        limit = scenario.settings_of("supervisor").found_sigma
        tracks = [track for track in recording[FUSED_TRACK] if largest_sigma(track.covariance) <= limit]
        axes.plot([each.x for each in tracks], [each.y for each in tracks], color="#222", linewidth=0.6, label="track")
        draw_ellipses(axes, tracks, "#777")
        draw_sight_lines(axes, run.path[run.path[:, 0] >= closing], run.target_path, 8)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _plot_tracks(report: Report, scenario: Scenario, recording: Recording) -> None:
    stages, truth = _stages(scenario, recording), f"/{the_hunter(scenario.robots).target}/truth"
    caption = "The background is grey while searching, blue while sharpening and red while closing in."
    with report.plot("The three tracks", caption, rows=2, height=5) as (sigma_axes, error_axes):
        error_axes.sharex(sigma_axes)
        for name, (topic, colour) in _TRACKS.items():
            sigmas = np.array(
                [largest_sigma(each.covariance) if is_found(each) else np.nan for each in recording[topic]]
            )
            sigma_axes.semilogy([each.time for each in recording[topic]], sigmas, color=colour, label=name)
            if len(errors := motion.position_errors(recording, topic, truth)):
                distances = np.where(np.isnan(sigmas), np.nan, np.hypot(*errors[:, 1:].T))
                error_axes.semilogy(errors[:, 0], distances, color=colour)
        end = sigma_axes.get_xlim()[1]
        for axes in (sigma_axes, error_axes):
            for (start, stage), (stop, _) in zip(stages, [*stages[1:], (end, "")], strict=False):
                axes.axvspan(start, stop, color=_SHADES[stage], zorder=0)
        sigma_axes.set(ylabel="claimed σ (m)", ylim=(0.01, 10))
        error_axes.set(xlabel="time (s)", ylabel="error (m)", ylim=(0.01, 10))
        sigma_axes.legend()
