"""A pursuer's run up to its capture: its figures and its plot."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import MOST_IN_LEGEND, side_legend
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

FIRST_TURN_GAMMA = -0.9
"""The first turn is over when Γ first falls to this."""
CAPTURE_TOLERANCE_M = 0.3
"""A pursuer's claim counts only if the true range is within this of its `capture_distance`."""
CAPTURED = Label("captured", main=True)
CAPTURE_TIME = Label("capture_time_s", main=True)
MEAN_GAMMA = Label("mean_gamma", "mean camouflage Γ after the first turn (−1 is perfect)")


@dataclass(frozen=True)
class Chase:
    """One pursuer's run up to its capture: both paths, their `motion.baseline`, and the seconds that it took."""

    pursuer: str
    path: Array
    target_path: Array
    baseline: Array
    capture_time: float | None


def judges(scenario: Scenario) -> dict[str, NodeSpec]:
    """The node that reports each pursuer's capture."""
    return {node.namespace: node for node in scenario.nodes if node.executable in ("pursuit", "capture_judge")}


def chase(scenario: Scenario, recording: Recording, pursuer: str, target: str) -> Chase:
    path, target_path = motion.path_of(recording, pursuer), motion.path_of(recording, target.strip("/").split("/")[0])
    claim = next((status.time for status in recording[f"/{pursuer}/pursuit_status"] if status.captured), math.inf)
    path = path[path[:, 0] <= claim]
    baseline = motion.baseline(path, target_path)
    settings = judges(scenario)[pursuer].checked_settings()
    refuted = len(baseline) and baseline[-1, 1] > settings.capture_distance + CAPTURE_TOLERANCE_M
    captured = math.isfinite(claim) and len(path) and not refuted
    return Chase(pursuer, path, target_path, baseline, claim - path[0, 0] if captured else None)


def plot_line_of_sight(report: Report, chases: list[Chase], colours: dict[str, str]) -> None:
    caption = (
        "Up to capture. Γ is the range rate over the relative speed. It is −1 under motion camouflage, when the line "
        f"of sight shortens without turning. Its mean counts from when it first falls to {FIRST_TURN_GAMMA:g}, or "
        "over the whole chase if it never does."
    )
    with report.plot("Line of sight", caption, columns=3, height=2.8) as (range_axes, direction_axes, gamma_axes):
        for each in chases:
            time, distance, direction, gamma = each.baseline.T
            range_axes.plot(time, distance, color=colours[each.pursuer])
            direction_axes.plot(time, np.degrees(direction), color=colours[each.pursuer])
            gamma_axes.plot(time, gamma, color=colours[each.pursuer], label=each.pursuer)
        range_axes.set(xlabel="time (s)", ylabel="range (m)", ylim=(0, None))
        direction_axes.set(xlabel="time (s)", ylabel="line-of-sight angle (°)")
        gamma_axes.set(xlabel="time (s)", ylabel="Γ", ylim=(-1.05, 1.05))
        if len(chases) <= MOST_IN_LEGEND:
            side_legend(gamma_axes)


def mark_capture(playback: Playback, chase: Chase) -> None:
    if chase.capture_time is not None:
        playback.mark(chase.path[-1, 0], chase.path[-1, 1:3], "capture")


def gamma_after_first_turn(rows: Array) -> float:
    """The mean Γ of `baseline` rows from the end of the first turn, or of all if it never ends."""
    return float(rows[np.argmax(rows[:, 3] <= FIRST_TURN_GAMMA) :, 3].mean()) if len(rows) else math.nan
