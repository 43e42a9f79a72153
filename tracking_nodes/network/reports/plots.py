"""The plots of a sensor network's run."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.network.reports.run import NetworkRun
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.reports.accuracy import error_sentence
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import (
    GREY,
    INK,
    colour_bar,
    draw_ellipses,
    map_axes,
    share_time_axis,
    side_legend,
    top_legend,
)
from tracking_nodes.reports.report import COLOURS, Report

_RED, _GREEN, _BLUE, _ORANGE = COLOURS[:4]
_ASLEEP = "#c8c8c8"
_SHOWN_SNAPSHOTS = 4


def illustrate_network(report: Report, run: NetworkRun, settings: ScoreSettings, outside: bool = False) -> None:
    if not run.tracks:
        report.warnings.append("no snapshot reached the tracker; check the topic 'detections' and the sensor map")
        report.answer = "There is no track."
        return
    figures = run.summary(settings)
    report.answer = error_sentence(f"With {figures['mean_active']:.0f} sensors awake on average, the track", figures)
    report.answer += " The target was lost." if figures["lost"] else ""
    if outside:
        report.answer = "The target never entered the sensors' field, so the errors say nothing about the tracker."
    _field(report, run)
    _active_sets(report, run)
    _error_and_sensors(report, run)
    _energy(report, run, settings)


def animate_network(playback: Playback, run: NetworkRun) -> None:
    """The sensors, lit blue while awake and green on a detection, and the true path."""
    places = dict(zip(run.sensor_map.sensors, run.sensor_map.positions, strict=True))

    def lit(groups: Iterable[Iterable[str]]) -> list[tuple[float, Array]]:
        points = (np.array([places[name] for name in group if name in places]) for group in groups)
        return list(zip(run.times.tolist(), points, strict=True))

    playback.points(run.sensor_map.positions, name="sensor")
    playback.flashes(_BLUE, lit(each.sensors for each in run.awake), "awake")
    playback.flashes(_GREEN, lit(compress(each.sensors, each.detected) for each in run.snapshots), "detecting")
    playback.path("true target", "black", np.column_stack([run.times, run.truth]), truth=True)


def _field(report: Report, run: NetworkRun) -> None:
    positions, is_complex = run.sensor_map.positions, run.sensor_map.is_complex
    caption = "Ellipses hold 95%. Nothing is drawn for times at which no target was found."
    with report.plot("Sensors and track", caption, height=6) as axes:
        dots = axes.scatter(*positions.T, c=run.wakes(), s=_dot_size(run), cmap="YlGnBu", edgecolors=GREY, lw=0.3)
        colour_bar(axes, dots, "snapshots awake")
        if not is_complex.all():
            size = 3.5 * _dot_size(run)
            axes.scatter(*positions[is_complex].T, s=size, c="none", edgecolors=INK, label="complex sensor")
        if not np.isnan(run.truth).all():
            axes.plot(*run.truth.T, color="black", label="truth")
        axes.plot(*np.where(run.found[:, None], run.estimates, np.nan).T, ".-", color=_RED, label="estimate")
        draw_ellipses(axes, [track for track, found in zip(run.tracks, run.found, strict=True) if found], _RED, 6)
        map_axes(axes)
        top_legend(axes)


def _active_sets(report: Report, run: NetworkRun) -> None:
    with report.plot("The active set", columns=_SHOWN_SNAPSHOTS, height=2.7) as panels:
        panels[0].set(ylabel="y (m)")
        for axes, index in zip(panels, np.linspace(0, len(run.tracks) - 1, _SHOWN_SNAPSHOTS).astype(int), strict=True):
            _active_set(axes, run, index)
            axes.tick_params(labelleft=axes is panels[0])
        for colour, label in ((_GREEN, "detecting"), (_BLUE, "awake"), (_ORANGE, "no answer"), (_ASLEEP, "asleep")):
            panels[-1].plot([], [], ".", color=colour, label=label)
        for marker, colour, label in (("s", INK, "cluster head"), ("*", INK, "truth"), ("+", _RED, "estimate")):
            panels[-1].plot([], [], marker, color=colour, fillstyle="none" if marker == "s" else "full", label=label)
        side_legend(panels[-1])


def _active_set(axes: Any, run: NetworkRun, index: int) -> None:
    snapshot, awake, sensor_map = run.snapshots[index], run.awake[index], run.sensor_map
    colours = dict.fromkeys(awake.sensors, _ORANGE)
    colours |= {name: _GREEN if hit else _BLUE for name, hit in zip(snapshot.sensors, snapshot.detected, strict=False)}
    axes.scatter(*sensor_map.positions.T, s=_dot_size(run) / 3, c=[colours.get(n, _ASLEEP) for n in sensor_map.sensors])
    if awake.head in sensor_map.sensors:
        axes.plot(*sensor_map.positions[sensor_map.sensors.index(awake.head)], "s", color=INK, fillstyle="none")
    axes.plot(*run.truth[index], "*", color="black", markersize=8)
    if run.found[index]:
        axes.plot(*run.estimates[index], "+", color=_RED, markersize=10, markeredgewidth=1.6)
    axes.set(
        aspect="equal", xlabel="x (m)", title=f"{snapshot.time - run.tracks[0].time:.4g} s: {len(awake.sensors)} awake"
    )


def _error_and_sensors(report: Report, run: NetworkRun) -> None:
    times = run.times - run.tracks[0].time
    sigmas = np.where(run.found, [largest_sigma(track.covariance) for track in run.tracks], np.nan)
    with report.plot("Error and sensors awake over time", rows=2, height=4.5) as (top, bottom):
        top.plot(times, run.errors, label="error")
        top.plot(times, 2 * sigmas, "--", color=GREY, label="2σ, major axis")
        top.set(ylabel="position error (m)", ylim=(0, None))
        bottom.step(times, run.active_counts, where="mid", color=_BLUE, label="awake")
        bottom.step(times, [sum(each.detected) for each in run.snapshots], where="mid", color=_GREEN, label="detecting")
        bottom.set(ylabel="sensors", ylim=(0, 1.1 * run.active_counts.max() + 1))
        share_time_axis((top, bottom))
        side_legend(top)
        side_legend(bottom)


def _energy(report: Report, run: NetworkRun, settings: ScoreSettings) -> None:
    energy = np.sort(run.energy(settings))[::-1]
    always = len(run.tracks) * run.period * settings.awake_power
    caption = (
        f"At {settings.awake_power:g} W awake and {settings.asleep_power:g} W asleep; radio traffic is not counted."
    )
    with report.plot("Energy", caption, height=3) as axes:
        axes.stairs(energy, fill=True, color=_BLUE, label=f"this run: {energy.sum():.4g} J")
        axes.axhline(always, color=GREY, linestyle="--", label=f"always awake: {always * len(energy):.4g} J")
        axes.set(xlabel="sensors, busiest first", ylabel="energy (J)")
        side_legend(axes)


def _dot_size(run: NetworkRun) -> float:
    return float(np.clip(4000 / len(run.sensor_map.sensors), 1, 40))
