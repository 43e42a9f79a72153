"""The answer and the plots of a hunt."""

import numpy as np

from tracking_nodes.bearings.scenarios._bearings import TRACK_TOPIC
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.tracks import is_found
from tracking_nodes.hunt.reports.run import FOUND_TIME, FUSED_TRACK, NETWORK_TRACK, HuntRun
from tracking_nodes.hunt.stages import CLOSING, SEARCHING, SHARPENING
from tracking_nodes.localization.reports.robot_plots import coloured_robots, draw_path, draw_room, draw_sight_lines
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import is_number
from tracking_nodes.reports.plots import GREY, INK, draw_ellipses, share_time_axis, side_legend
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.robot.reports import with_accidents
from tracking_nodes.runtime.scenario import Scenario

_NETWORK_COLOUR, _FUSED_COLOUR = COLOURS[5], INK
_TRACKS = {
    "network": (NETWORK_TRACK, _NETWORK_COLOUR),
    "bearings": (TRACK_TOPIC, COLOURS[4]),
    "fused": (FUSED_TRACK, _FUSED_COLOUR),
}
_SHADES = {SEARCHING: "#f3f3f3", SHARPENING: "#e3eefb", CLOSING: "#fbe6e3"}
_ERROR_LIMITS_M = (0.01, 10)


def illustrate_hunt(report: Report, scenario: Scenario, run: HuntRun) -> None:
    report.answer = with_accidents(_answer(report.summary[FOUND_TIME], run.chase.capture_time), report.summary)
    _plot_paths(report, scenario, run)
    _plot_tracks(report, run)


def _answer(found_time: float, capture_time: float | None) -> str:
    if not is_number(found_time):
        return "The rover was not found."
    ending = "but not captured" if capture_time is None else f"and captured after {capture_time:.0f} s"
    return f"The rover was found after {found_time:.0f} s {ending}."


def _plot_paths(report: Report, scenario: Scenario, run: HuntRun) -> None:
    recording, chase = run.recording, run.chase
    caption = "Paths start at their open dots. Grey lines join hunter and rover while it closes in; ellipses hold 95%."
    with report.plot("Paths", caption, height=6.5) as axes:
        draw_room(axes, scenario)
        for sensor_map in recording["/network/sensor_map"][-1:]:
            axes.plot(*sensor_map.positions.T, ".", color=_NETWORK_COLOUR, ms=3, alpha=0.6, label="binary sensors")
        for name, colour in coloured_robots(scenario):
            draw_path(axes, motion.path_of(recording, name), colour, name)
        limit = scenario.settings_of("supervisor").found_sigma
        tracks = [track for track in recording[FUSED_TRACK] if largest_sigma(track.covariance) <= limit]
        axes.plot([each.x for each in tracks], [each.y for each in tracks], color=_FUSED_COLOUR, lw=0.6, label="track")
        draw_ellipses(axes, tracks, GREY)
        draw_sight_lines(axes, chase.path[chase.path[:, 0] >= run.closing_times[-1]], chase.target_path, 8)
        side_legend(axes)


def _plot_tracks(report: Report, run: HuntRun) -> None:
    caption = "The background gives the stage. Sharpening is manoeuvring to take bearings, and closing is pursuit."
    with report.plot("Uncertainty and error of the tracks", caption, rows=2, height=5) as (sigma_axes, error_axes):
        for name, (topic, colour) in _TRACKS.items():
            tracks = run.recording[topic]
            sigmas = np.array([largest_sigma(each.covariance) if is_found(each) else np.nan for each in tracks])
            sigma_axes.semilogy([each.time for each in tracks], sigmas, color=colour, label=name)
            if len(errors := run.errors(topic)):
                distances = np.where(np.isnan(sigmas), np.nan, np.hypot(*errors[:, 1:].T))
                error_axes.semilogy(errors[:, 0], distances, color=colour)
        share_time_axis((sigma_axes, error_axes))
        end = sigma_axes.get_xlim()[1]
        for axes in (sigma_axes, error_axes):
            for (start, stage), (stop, _) in zip(run.stages, [*run.stages[1:], (end, "")], strict=False):
                axes.axvspan(start, stop, color=_SHADES[stage], zorder=0)
        sigma_axes.set(ylabel="σ, major axis (m)", ylim=_ERROR_LIMITS_M)
        error_axes.set(ylabel="position error (m)", ylim=_ERROR_LIMITS_M)
        for stage, shade in _SHADES.items():
            error_axes.fill([], [], facecolor=shade, edgecolor=GREY, linewidth=0.5, label=stage)
        side_legend(sigma_axes)
        side_legend(error_axes)
