"""A sensor network, bearings and pursuit together, against a rover that shares nothing.

The robot whose behaviour is `supervisor` is the hunter, and its target is the rover. Those whose behaviour is
`path_follower` only take bearings.
"""

from dataclasses import dataclass
from typing import Any

from tracking_nodes.bearings.scenarios._bearings import TRACK_TOPIC, bearing_nodes
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.hunt.reports.plots import illustrate_hunt
from tracking_nodes.hunt.reports.run import (
    CLOSEST_APPROACH,
    CLOSING_TIME,
    FINAL_RMSE,
    FOUND_TIME,
    FUSED_TRACK,
    HUNT_TIME,
    NETWORK_TRACK,
    HuntRun,
)
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, referee, robot_nodes, track_topic
from tracking_nodes.network.reports.run import MEAN_ACTIVE
from tracking_nodes.network.scenarios import sensor_network
from tracking_nodes.pursuit.reports import CAPTURE_TIME, CAPTURED, MEAN_GAMMA, mark_capture
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import COLLISION, safety
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.runs import combine, simulate_seeds
from tracking_nodes.runtime.scenario import Scenario

ABLATIONS = ("network", "bearings", "manoeuvres", "camouflage")
_COLUMNS = {
    CAPTURED: "captures",
    COLLISION: "collisions",
    FOUND_TIME: "first track (s)",
    HUNT_TIME: "capture or limit (s)",
    FINAL_RMSE: "final RMSE (m)",
    CLOSEST_APPROACH: "closest (m)",
    MEAN_GAMMA: "mean Γ while closing",
}
_SAVED = ("runs", *_COLUMNS, CLOSING_TIME, CAPTURE_TIME)


@dataclass(frozen=True)
class HuntOptions(LocalizedOptions):
    without: tuple[str, ...] = setting((), "", "stages to switch off", choices=ABLATIONS)
    comparison_runs: int = setting(3, "", "seeds that the report simulates with each stage off", low=0, high=10_000)


defaults = HuntOptions()


def _hunter(robots: list[Robot]) -> Robot:
    hunters = [robot for robot in robots if robot.behaviour == "supervisor"]
    if len(hunters) != 1 or hunters[0].target not in {robot.name for robot in robots} - {hunters[0].name}:
        raise InputError("a hunt needs one hunter; give one robot 'behaviour: supervisor' and the rover as its target")
    return hunters[0]


def build(options: HuntOptions, robots: list[Robot]) -> list[NodeSpec]:
    hunter = _hunter(robots)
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


def _run(scenario: Scenario, recording: Recording) -> HuntRun | None:
    """None if the hunter's pursuit node did not run."""
    return HuntRun.of(scenario, recording, _hunter(scenario.robots)) if scenario.nodes_of("pursuit") else None


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    if (run := _run(scenario, recording)) is None:
        return safety(scenario, recording)
    network = sensor_network.network_run(scenario, recording) if scenario.nodes_of("sensor_tracker") else None
    awake = float(network.active_counts.mean()) if network and network.tracks else None
    return {**run.summary(), Label(MEAN_ACTIVE, MEAN_ACTIVE.words): awake, **safety(scenario, recording)}


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    if scenario.nodes_of("sensor_tracker"):
        sensor_network.animate(playback, scenario, recording)
    if run := _run(scenario, recording):
        for time, stage in run.stages:
            playback.event(time, stage)
        mark_capture(playback, run.chase)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    if scenario.options.comparison_runs and not scenario.options.without and scenario.reference:
        _tabulate_ablations(report, scenario)
    if run := _run(scenario, recording):
        illustrate_hunt(report, scenario, run)


def _tabulate_ablations(report: Report, scenario: Scenario) -> None:
    first, runs = scenario.options.seed, scenario.options.comparison_runs
    results = {}
    for stage in ("", *ABLATIONS):
        overrides = {**scenario.overrides, "without": stage, "backend": "sim", "robot": "", "driver": "builtin"}
        label = f"Simulating without {stage}" if stage else "Simulating all stages"
        summary = combine(simulate_seeds(scenario.reference, overrides, range(first, first + runs), label))
        results[stage or "nothing"] = {name: summary[name] for name in _SAVED}
    report.summary["without"] = results
    labels = ("all stages", *(f"no {stage}" for stage in ABLATIONS))
    rows = [
        [label, *(figures[name] for name in _COLUMNS)] for label, figures in zip(labels, results.values(), strict=True)
    ]
    report.table(f"Ablations (simulated seeds: {runs})", ["hunt", *_COLUMNS.values()], rows, True)
    report.note(
        "Without manoeuvres the robots take bearings where they stand; without camouflage the hunter pursues "
        "classically. A mean is over the runs that have the figure. For confidence intervals, simulate with "
        f"--runs 10 --vary 'without=[],{','.join(ABLATIONS)}'."
    )
