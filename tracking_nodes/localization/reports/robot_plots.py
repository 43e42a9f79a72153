"""Plots of runs with Pioneers."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import SIGMAS_95, Array, largest_sigma
from tracking_nodes.core.recording import Recording
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.reports.motion import at_times, path_of, position_errors
from tracking_nodes.reports.plots import (
    GREY,
    INK,
    MOST_IN_LEGEND,
    draw_ellipses,
    draw_walls,
    map_axes,
    side_legend,
)
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.robot.reports import room_of
from tracking_nodes.runtime.scenario import Scenario


def coloured_robots(scenario: Scenario) -> Iterator[tuple[str, str]]:
    return zip((robot.name for robot in scenario.robots), itertools.cycle(COLOURS), strict=False)


def beacons_of(scenario: Scenario) -> Positions:
    """Those of the first pose filter's file."""
    files = [node.checked_settings().beacons for node in scenario.nodes_of("pose_filter")]
    return read_positions(Path(files[0]), "beacon") if files and Path(files[0]).is_file() else {}


def draw_room(axes: Any, scenario: Scenario, recording: Recording | None = None) -> None:
    map_axes(axes)
    for guard in scenario.nodes_of("guard")[:1]:
        draw_walls(axes, room_of(guard, recording))
    if beacons := beacons_of(scenario):
        axes.plot(*np.array(list(beacons.values()))[:, :2].T, "^", color=GREY, markersize=5, label="beacons")


def draw_path(axes: Any, path: Array, colour: str, label: str | None) -> None:
    """Rows of time, x, y, from an open dot to a full one."""
    axes.plot(*path[:, 1:3].T, color=colour, linewidth=2, label=label)
    axes.plot(*path[:1, 1:3].T, "o", color=colour, markerfacecolor="white")
    axes.plot(*path[-1:, 1:3].T, "o", color=colour)


def draw_robots(axes: Any, scenario: Scenario, recording: Recording) -> None:
    """True paths, estimates with their ellipses, and raw fixes."""
    for index, (name, colour) in enumerate(coloured_robots(scenario)):
        draw_path(axes, path_of(recording, name), colour, name if index < MOST_IN_LEGEND else None)
        axes.plot(*recording.columns(f"/{name}/pose", "x", "y").T, color=INK, linewidth=0.6)
        axes.plot(*recording.columns(f"/{name}/fix", "x", "y").T, "x", color=colour, markersize=3.5, alpha=0.6)
        draw_ellipses(axes, recording[f"/{name}/pose"], colour)
    axes.plot([], [], color=INK, linewidth=0.6, label="estimate")
    axes.plot([], [], "x", color=GREY, markersize=3.5, label="raw fix")


def draw_sight_lines(axes: Any, pursuer: Array, target: Array, count: int = 14) -> None:
    if len(pursuer) and len(target):
        times = np.linspace(pursuer[0, 0], pursuer[-1, 0], count)
        ends = np.stack([at_times(pursuer, times), at_times(target, times)])
        axes.plot(ends[..., 1], ends[..., 2], color=GREY, linewidth=0.7, zorder=1)


def plot_paths(
    report: Report, scenario: Scenario, recording: Recording, pairs: Sequence[tuple[Array, Array]] = ()
) -> None:
    """The room and its robots, with lines of sight between each pair of a pursuer's and a target's path."""
    caption = "Each path starts at its open dot, and has 95% covariance ellipses along it."
    if pairs:
        caption += " Grey lines join pursuer and target at equal times, and stay parallel under motion camouflage."
    with report.plot("Paths", caption, height=6) as axes:
        draw_room(axes, scenario, recording)
        draw_robots(axes, scenario, recording)
        for pair in pairs:
            draw_sight_lines(axes, *pair)
        side_legend(axes)


def plot_errors(report: Report, scenario: Scenario, recording: Recording) -> None:
    caption = "Distance from the truth, where there is one, and the semi-major axis of the 95% ellipse (dashed)."
    with report.plot("Localization error", caption, height=3) as axes:
        for index, (name, colour) in enumerate(coloured_robots(scenario)):
            errors, poses = position_errors(recording, f"/{name}/pose", f"/{name}/truth"), recording[f"/{name}/pose"]
            label = name if index < MOST_IN_LEGEND else None
            axes.plot(errors[:, 0], np.hypot(*errors[:, 1:].T), color=colour, label=label)
            bounds = [SIGMAS_95 * largest_sigma(pose.covariance) for pose in poses]
            axes.plot([pose.time for pose in poses], bounds, "--", color=colour, linewidth=0.9)
        axes.plot([], [], "--", color=GREY, linewidth=0.9, label="95% bound")
        axes.set(xlabel="time (s)", ylabel="position error (m)", ylim=(0, None))
        side_legend(axes)
