"""Plots of bearings-only tracking."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_nodes.bearings.planning import PlanningSettings
from tracking_nodes.bearings.reports.scores import Outcome
from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.core.records import Track
from tracking_nodes.reports.accuracy import error_sentence
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import (
    INK,
    MOST_IN_LEGEND,
    draw_arena,
    draw_ellipses,
    map_axes,
    side_legend,
)
from tracking_nodes.reports.report import COLOURS, Report

_ELLIPSE_COLOUR, _TARGET_COLOUR = "#5d6d7e", "#e0b000"
_MOST_DRAWN = 50
_SMALLEST_ELLIPSE = 0.004
"""Of the scene's size; smaller ellipses could not be seen, and are enlarged."""
_ENLARGEMENT = 10
_LARGEST_ELLIPSE, _LARGEST_ARENA = 1 / 8, 4
"""The largest standard deviation and arena that are drawn, in sizes of the scene."""
_LOG_SCALE_RATIO = 8


def draw_sensors(axes: Any, paths: Mapping[str, Array], style: str = ".-") -> None:
    map_axes(axes)
    for index, ((name, path), colour) in enumerate(zip(paths.items(), itertools.cycle(COLOURS), strict=False)):
        # Matplotlib leaves a label that begins with an underscore out of the legend.
        label = f"sensor {name}" if name.isdecimal() or name.startswith("_") else name
        label = label if index < MOST_IN_LEGEND else ""
        axes.plot(*path[:, :2].T, style, color=colour, markersize=3, linewidth=1, label=label)
        axes.plot(*path[:1, :2].T, "o", color=colour, markerfacecolor="white")


def draw_constraints(axes: Any, settings: PlanningSettings, reach: float) -> None:
    """The zones, and the arena unless it is far larger than the paths' `reach` in metres."""
    x_min, y_min, x_max, y_max = settings.arena
    if min(x_max - x_min, y_max - y_min) < _LARGEST_ARENA * reach:
        draw_arena(axes, settings.arena)
    for x, y, radius in settings.constraints.zones:
        circle = Obstacle(((x, y),), radius).outline()
        axes.fill(*circle.T, facecolor="#dddddd", edgecolor="#888888", hatch="//")


def draw_uncertainty(axes: Any, tracks: list[Track], reach: float) -> None:
    """95% ellipses, enlarged where the scene's `reach` (m) would hide them."""
    typical = np.sqrt(np.median([np.trace(track.covariance[:2, :2]) for track in tracks]))
    factor = _ENLARGEMENT if typical < _SMALLEST_ELLIPSE * reach else 1
    shown = [replace(track, covariance=factor**2 * track.covariance) for track in tracks]
    # The first, vague estimates would cover the whole map.
    draw_ellipses(
        axes,
        [each for each in shown if largest_sigma(each.covariance) < _LARGEST_ELLIPSE * reach],
        _ELLIPSE_COLOUR,
        count=8,
    )
    axes.fill([], [], color=_ELLIPSE_COLOUR, alpha=0.3, label="95% ellipse" + (f" × {factor}" if factor > 1 else ""))


def _sensor_rows(outcome: Outcome) -> dict[str, Array]:
    """Rows of time, x, y by sensor."""
    rows: dict[str, list[tuple[float, float, float]]] = {}
    for bearing in outcome.bearings:
        if np.isfinite(bearing.x + bearing.y):
            rows.setdefault(bearing.sensor, []).append((bearing.time, bearing.x, bearing.y))
    return {name: np.array(each) for name, each in sorted(rows.items())[:_MOST_DRAWN]}


def playback_of(sensors: Mapping[str, Array], tracks: Sequence[Track], label: str, has_truth: bool) -> Playback:
    """`sensors` have rows of time, x, y. True paths set the view, so they count as such only if the target has one."""
    playback = Playback()
    for (name, rows), colour in zip(sensors.items(), itertools.cycle(COLOURS), strict=False):
        playback.path(name, colour, rows, truth=has_truth)
    rows = np.array([(track.time, track.x, track.y) for track in tracks])
    playback.path(label, INK, rows, np.array([track.covariance for track in tracks]))
    return playback


def play_outcome(report: Report, outcome: Outcome) -> None:
    playback = playback_of(_sensor_rows(outcome), outcome.tracks, "estimate", has_truth=len(outcome.truth) > 0)
    playback.path("target", _TARGET_COLOUR, outcome.truth, truth=True)
    report.playback(playback)


def plot_outcome(report: Report, outcome: Outcome, planning: PlanningSettings | None = None) -> None:
    """The map, then the error beside the filter's own standard deviation and the bound."""
    tracks = list(outcome.tracks)
    report.answer = error_sentence("The target's track", report.summary) if tracks else "There is no track."
    if not tracks:
        report.warnings.append("there is no track, because no bearing was received")
        return
    paths = {name: rows[:, 1:] for name, rows in _sensor_rows(outcome).items()}
    estimate = np.array([(track.x, track.y) for track in tracks])
    reach = float(np.ptp(np.vstack([estimate, *paths.values()]), axis=0).max())
    with report.plot(
        "Paths", "Each sensor starts at its open dot, and has a dot for each measurement.", height=6
    ) as axes:
        draw_sensors(axes, paths, ".-" if planning else ".")
        if planning:
            draw_constraints(axes, planning, reach)
        if len(outcome.truth):
            axes.plot(*outcome.truth[:, 1:].T, color=_TARGET_COLOUR, linewidth=3, label="target", zorder=1)
        axes.plot(*estimate.T, color=INK, linewidth=0.7, label="estimate")
        draw_uncertainty(axes, tracks, reach)
        side_legend(axes)

    errors, bounds, start = outcome.errors(), outcome.bounds(), tracks[0].time
    caption = "Distances in the plane."
    if len(bounds):
        caption += (
            " The posterior Cramér–Rao lower bound (PCRLB), at the process noise q, holds for the RMSE of many runs, "
            "so one run's error may fall below it."
        )
        if outcome.settings.prior() is None:
            caption += " It starts far above the filter, which assumes a range that the first bearings do not show."
    with report.plot("Error and bound" if len(bounds) else "Error", caption, height=3.2) as axes:
        if len(errors):
            axes.plot(errors[:, 0] - start, np.hypot(errors[:, 1], errors[:, 2]), linewidth=0.9, label="error")
        spreads = [np.sqrt(np.trace(track.covariance[:2, :2])) for track in tracks]
        axes.plot([track.time - start for track in tracks], spreads, color=COLOURS[2], label="RMSE by the covariance")
        if len(bounds):
            label = f"PCRLB, q = {outcome.density:g} m²/s³"
            axes.plot(bounds[:, 0] - start, np.hypot(*bounds[:, 1:].T), "--", color=INK, label=label)
        axes.set(xlabel="time since the first estimate (s)", ylabel="position error (m)")
        axes.set(**{"yscale": "log"} if max(spreads) > _LOG_SCALE_RATIO * min(spreads) else {"ylim": (0, None)})
        side_legend(axes)
