"""Runs the locator over recorded walks."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Track
from tracking_nodes.files.series import track_records
from tracking_nodes.files.tum import write_tum
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.files.radio_store import AreaChoice
from tracking_nodes.phone.files.recordings import each_usable, read_trace, recording_name
from tracking_nodes.phone.locator import follow
from tracking_nodes.phone.reports.plots import busiest_floor, draw_area, draw_distribution
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.reports.accuracy import error_figures, error_sentence, nees
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.motion import at_times
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import GREY, side_legend
from tracking_nodes.reports.report import COLOURS, Report


@dataclass(frozen=True)
class ReplaySettings(AreaChoice, LocatorSettings):
    """The locator, and its area."""


@dataclass(frozen=True)
class Walk:
    """`rows` as `follow` gives them, and the trace's waypoints."""

    name: str
    seconds: float
    rows: Array
    waypoints: Array

    def records(self) -> dict[str, list[Any]]:
        """Its velocity is not kept, nor has a smoothed walk a covariance."""
        covariances = np.full((len(self.rows), 4, 4), np.nan)
        if self.rows.shape[1] > 4:
            covariances[:, (0, 0, 1, 1), (0, 1, 0, 1)] = self.rows[:, (4, 5, 5, 6)]
        places = self.rows[:, :3].tolist()
        tracks = [Track(t, x, y, np.nan, np.nan, each) for (t, x, y), each in zip(places, covariances, strict=True)]
        return track_records(tracks, self.waypoints, self.name)


def at_waypoints(rows: Array, waypoints: Array) -> Array:
    """The rows at each waypoint after the first, with the error in place of x and y. Earlier ones have no estimate."""
    scored = waypoints[1:][waypoints[1:, 0] >= rows[0, 0]] if len(rows) else waypoints[:0]
    if not len(scored):
        return rows[:0]
    estimates = at_times(rows, scored[:, 0])
    estimates[:, 1:3] -= scored[:, 1:]
    return estimates


def distances(scored: Array) -> Array:
    return np.hypot(scored[:, 1], scored[:, 2])


def output_names(paths: Sequence[Path]) -> list[str]:
    names = [f"{recording_name(path)}.tum" for path in paths]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} traces would be written as {name}; rename them, or replay them one by one")
    return names


def replay_traces(paths: Sequence[Path], area: Area, settings: LocatorSettings, smooth: bool) -> Report:
    health, started = Health(), time.perf_counter()
    area.require_fingerprints()
    surveyed = {survey.name for survey in area.surveys if len(survey.path)}

    def replay(path: Path) -> Walk:
        own = Health()
        trace = read_trace(path, own)
        trace.require_scans()
        rows = follow(trace, area, settings, own, smooth)
        if not len(rows):
            raise InputError(f"no access point of {path} is in the map of {area.name!r}; check the map and the area")
        if not len(trace.accelerometer):
            own.warn("accelerometer", "no accelerometer, so only Wi-Fi was used; switch it on in the logger")
        if trace.name in surveyed:
            own.warn("surveyed", "a walk of this name is in the map, so its error is too small; replay other walks")
        health.counts.update(own.counts)
        for key, message in own.warnings.items():
            health.warn(key, f"{trace.name}: {message}")
        return Walk(trace.name, trace.duration, rows, trace.waypoints)

    walks = [walk for _, walk in each_usable(paths, replay, "Replaying", health)]
    speed = sum(walk.seconds for walk in walks) / (time.perf_counter() - started)
    report = _report(walks, area, smooth)
    for walk in walks:
        report.attach(f"{walk.name}.tum", write_tum, walk.rows[:, :4])
        report.series.append(walk.records)
    report.summary[Label("times_real_time", "speed", "times real time")] = speed
    report.health(health)
    return report


def _report(walks: list[Walk], area: Area, smooth: bool) -> Report:
    title = f"Replay of {walks[0].name if len(walks) == 1 else f'{len(walks)} walks'}"
    report = Report(title, "Errors are at each trace's waypoints after the first, once there is an estimate.")
    each = [at_waypoints(walk.rows, walk.waypoints) for walk in walks]
    scored = np.vstack(each)
    report.summary = {"traces": len(walks), "smoothed": smooth, "waypoints_scored": len(scored)}
    report.summary["waypoints_before_first_fix"] = sum(len(walk.waypoints[1:]) for walk in walks) - len(scored)
    report.summary |= error_figures(distances(scored), None if smooth else nees(scored[:, 1:3], scored[:, 4:]))
    report.answer = error_sentence("At the waypoints, the track", report.summary)
    figures = {walk.name: error_figures(distances(rows)) for walk, rows in zip(walks, each, strict=True)}
    report.summary["per_trace"] = figures

    caption = "Coloured lines are estimates, black ones join the true waypoints, and grey dots are fingerprints."
    with report.plot("The walks", caption, height=7) as axes:
        draw_area(axes, area, busiest_floor(area))
        for walk in walks:
            axes.plot(*walk.waypoints[:, 1:].T, "k.-", lw=0.7)
            axes.plot(*walk.rows[:, 1:3].T)
        if len(scored):
            axes.plot([], [], "k.-", lw=0.7, label="true waypoints")
        axes.plot([], [], color=COLOURS[0], label="estimate" + ", a colour for each walk" * (len(walks) > 1))
        side_legend(axes)
    if len(scored):
        with report.plot("Errors at the waypoints", "Their cumulative distribution.", height=3) as axes:
            draw_distribution(axes, distances(scored))
    rows = [(walk.name, walk.seconds, figures[walk.name].get("mean_error_m")) for walk in walks]
    report.table("Each trace", ("trace", "duration (s)", "mean error (m)"), rows)

    longest, playback = max(walks, key=lambda walk: walk.seconds), Playback()
    playback.path("true waypoints", GREY, longest.waypoints, truth=True)
    covariances = None if smooth else longest.rows[:, [4, 5, 5, 6]].reshape(-1, 2, 2)
    playback.path(f"estimate, {longest.name}", COLOURS[0], longest.rows, covariances)
    report.playback(playback)
    return report
