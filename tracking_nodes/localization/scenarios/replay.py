"""A log played through the live fix and pose filter. Nothing here can publish `cmd_vel`."""

import atexit
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracking_nodes.core.executables import component_class
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.files.range_log import RangeLog
from tracking_nodes.localization.nodes.bag_player import PlayedLog
from tracking_nodes.localization.reports.robot_plots import plot_errors, plot_paths
from tracking_nodes.localization.scenarios._robots import OWN_ODOMETRY
from tracking_nodes.reports import motion
from tracking_nodes.reports.accuracy import RMSE, error_sentence
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.builder import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

_MARGIN_M = 1.0


@dataclass(frozen=True)
class ReplayOptions(PlayedLog, RunOptions):
    """Settings of a replay through the live nodes."""


defaults = ReplayOptions()


def build(options: ReplayOptions, robots: list[Robot]) -> list[NodeSpec]:
    """The nodes take the names, the map and the settings that they had when the bag was recorded."""
    log = options.read()
    namespace, _, name = log.topics.get("ranges", [""])[0].rpartition("/")
    namespace = namespace.strip("/") if namespace and name == "ranges" else "robot"
    robots[:] = [Robot(namespace)]
    recorded = log.settings | _map_files(log) | OWN_ODOMETRY
    nodes = [NodeSpec("bag_player", namespace)]
    for executable in ("cricket_fix", "pose_filter"):
        declared = declarations(component_class(executable).defaults)
        nodes.append(NodeSpec(executable, namespace, {name: recorded[name] for name in recorded if name in declared}))
    view: dict[str, Any] = {"tracks": [f"/{namespace}/track"], "beacons": recorded.get("beacons", "")}
    if log.beacons:
        x, y, _ = zip(*log.beacons.values(), strict=True)
        view["arena"] = [min(x) - _MARGIN_M, min(y) - _MARGIN_M, max(x) + _MARGIN_M, max(y) + _MARGIN_M]
    return [*nodes, NodeSpec("markers", settings=view, needs_ros=True)]


def _map_files(log: RangeLog) -> dict[str, Any]:
    """The nodes read their map from files, and the log's may be inside its bag. These last as long as the launch."""
    folder = Path(tempfile.mkdtemp(prefix="tracking-map-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    files = {}
    for what, positions in (("beacon", log.beacons), ("tag", log.tags)):
        if positions:
            write_positions(folder / f"{what}s.csv", what, positions)
            files[f"{what}s"] = str(folder / f"{what}s.csv")
    return files


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    robot = scenario.robots[0].name
    summary: dict[str, Any] = {"robot": robot, "estimates": len(recording[f"/{robot}/pose"])}
    for figure, topic in ((RMSE, "pose"), ("raw_fix_rmse_m", "fix")):
        summary[figure] = motion.rmse(motion.position_errors(recording, f"/{robot}/{topic}", f"/{robot}/truth"))
    return summary


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    report.answer = error_sentence("The estimated path", report.summary)
    plot_paths(report, scenario, recording)
    plot_errors(report, scenario, recording)
