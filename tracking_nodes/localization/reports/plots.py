"""The plots that answer "is my filter right?"."""

import math
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import SIGMAS_95, Array, ellipse
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.beacon_map import BeaconMap, dilution
from tracking_nodes.localization.events import path_of
from tracking_nodes.localization.reports.scores import Errors, accepted_nis, is_accepted
from tracking_nodes.reports.labels import shortened
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import (
    BAND_GREY,
    GREY,
    INK,
    PALE_GREY,
    colour_bar,
    fill_outlines,
    map_axes,
    share_time_axis,
    side_legend,
    top_legend,
)
from tracking_nodes.reports.report import COLOURS, Report

_MOST_NAMED_BEACONS = 40
_LONGEST_NAME = 24
_NAME_CHARACTERS_IN_ROW = 48
"""That fit into the titles of a row of panels, at the usual size."""
_MOST_POINTS = 20_000
_MOST_MARKED_POINTS = 200
_MOST_PANELS = 12
_ELLIPSES = 30
_LEAST_NIS_BLOCK, _MOST_NIS_BLOCKS = 20, 100
_LARGEST_RESIDUAL_SIGMAS = 12
_MAP_CELLS = 120
"""Along each side of the map of accuracy."""
_COLOUR_RATIO = 20
"""Of that map's darkest value to its lightest, at most, since the bound has no limit in line with the beacons."""


def thinned(rows: Array, most: int = _MOST_POINTS) -> Array:
    return rows[:: 1 + len(rows) // most]


def error_bounds(estimates: Array) -> Array:
    """The semi-major axis of each estimate's 95% ellipse, in metres."""
    return SIGMAS_95 * np.sqrt(np.linalg.eigvalsh(estimates["covariance"][:, :2, :2])[:, 1].clip(0))


def draw_beacons(axes: Any, beacon_map: BeaconMap) -> None:
    from tracking_nodes.reports.point_names import name_points  # which loads Matplotlib

    axes.plot(*beacon_map.beacons[:, :2].T, "^", color=INK, markersize=6, label="beacons")
    if len(beacon_map.beacons) <= _MOST_NAMED_BEACONS:
        name_points(axes, [shortened(name, _LONGEST_NAME) for name in beacon_map.beacon_names], beacon_map.beacons)


def plot_path(report: Report, estimates: Array, truth: Array, beacon_map: BeaconMap) -> None:
    playback, rows = Playback(), thinned(estimates)
    playback.beacons(beacon_map.beacons, beacon_map.beacon_names)
    playback.path("truth", GREY, np.column_stack([truth["time"], truth["x"], truth["y"]]), truth=True)
    playback.path("estimate", COLOURS[0], path_of(rows)[:, :3], rows["covariance"])
    report.playback(playback)
    with report.plot("Path", "The estimate, with some of its 95% ellipses.", height=6) as axes:
        map_axes(axes)
        if len(truth):
            axes.plot(thinned(truth["x"]), thinned(truth["y"]), color=PALE_GREY, linewidth=2.2, label="truth")
        axes.plot(*rows["pose"][:, :2].T, color=COLOURS[0], linewidth=0.7, label="estimate")
        chosen = estimates[len(estimates) // (2 * _ELLIPSES) :: 1 + len(estimates) // _ELLIPSES]
        outlines = (ellipse(row["pose"][0], row["pose"][1], row["covariance"]) for row in chosen)
        fill_outlines(axes, outlines, COLOURS[0])
        draw_beacons(axes, beacon_map)
        side_legend(axes)


def plot_error(report: Report, estimates: Array, errors: Errors, start: float) -> None:
    caption = "The bound is the semi-major axis of the 95% covariance ellipse."
    caption += " The error should stay below it nearly all the time." * bool(len(errors.time))
    bound = error_bounds(rows := thinned(estimates))
    top = 2 * max(np.quantile(bound, 0.95), np.quantile(errors.distance, 0.99) if len(errors.time) else 0)
    if (worst := errors.distance.max(initial=0)) > top:
        caption += f" The error leaves the plot, and reaches {worst:.3g} m."
    with report.plot("Error over time" if len(errors.time) else "Uncertainty over time", caption, height=3) as axes:
        axes.plot(rows["time"] - start, bound, color=COLOURS[2], linewidth=0.8, label="95% bound")
        if len(errors.time):
            axes.plot(thinned(errors.time) - start, thinned(errors.distance), linewidth=0.8, label="error")
        axes.set(xlabel="time (s)", ylabel="position error (m)", ylim=(0, top))
        side_legend(axes)


def _chi_square_band(freedom: int) -> Array:
    """The central 95%, by Wilson and Hilferty's cube root, which is within 0.1% from 20 degrees of freedom on."""
    variance = 2 / (9 * freedom)
    return freedom * (1 - variance + np.array([-1.96, 1.96]) * np.sqrt(variance)) ** 3


def plot_consistency(report: Report, run: FilterRun, errors: Errors, start: float) -> None:
    times, nis = accepted_nis(run)
    size = max(_LEAST_NIS_BLOCK, len(nis) // _MOST_NIS_BLOCKS)
    blocks = len(nis) // size
    panels: list[Any] = []
    if blocks:
        means = (column[: blocks * size].reshape(blocks, size).mean(1) for column in (times, nis))
        panels.append((f"NIS, mean of {size} ranges", *means, _chi_square_band(size) / size))
    if len(errors.time):
        panels.append(("NEES of the position", thinned(errors.time), thinned(errors.nees), -2 * np.log((0.975, 0.025))))
    if not panels:
        return
    caption = "A consistent filter stays in the grey chi-square band 95% of the time."
    if blocks:
        caption += (
            " NIS, the normalized innovation squared, needs no truth. Above the band, range_sigma is too small; below "
            "it, range errors are correlated in time, as is usual for radios."
        )
    if len(errors.time):
        caption += " NEES is the normalized estimation error squared. Above the band, the covariance is too small."
    with report.plot("Consistency", caption, rows=len(panels), height=2.4 * len(panels)) as grid:
        for axes, (title, time, values, band) in zip(np.atleast_1d(grid), panels, strict=True):
            low, high = (
                min(band[0], max(np.quantile(values, 0.05), 1e-3)) / 2,
                2 * max(band[1], np.quantile(values, 0.98)),
            )
            axes.axhspan(*band, color=BAND_GREY)
            axes.plot(time - start, values, linewidth=0.8, marker="." if len(time) < _MOST_MARKED_POINTS else None)
            axes.set(title=title, yscale="log", ylim=(low, high))
        share_time_axis(np.atleast_1d(grid))


def plot_residuals(report: Report, run: FilterRun, figures: dict[str, dict[str, float]], start: float) -> None:
    names = sorted(figures, key=lambda name: -figures[name]["rejected"])[:_MOST_PANELS]
    if not names:
        return
    largest = float(np.nanmax(np.abs(run.outcomes["innovation"])))
    sigma = run.estimator.settings.range_sigma
    limit = float(np.clip(largest, sigma, _LARGEST_RESIDUAL_SIGMAS * sigma))
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows = math.ceil(len(names) / columns)
    long_names = max(map(len, names)) * columns > _NAME_CHARACTERS_IN_ROW
    caption = (
        "Measured minus predicted range. Rejected ranges are red, and at the edge if they lie beyond it. Stretches "
        "above zero suggest NLOS; an offset that changes with the robot's position suggests a misplaced beacon."
    )
    caption += f" The {len(names)} beacons that are most often rejected are shown." * (len(figures) > len(names))
    with report.plot("Residuals per beacon", caption, rows, columns, 1.6 * rows + 0.5) as grid:
        panels = np.ravel(grid)
        for index, (axes, name) in enumerate(zip(panels, names, strict=False)):
            own = run.ranges["group"] == run.estimator.beacon_map.beacon_names.index(name)
            time, outcomes = thinned(run.ranges["time"][own]) - start, thinned(run.outcomes[own])
            residuals, accepted = outcomes["innovation"].clip(-limit, limit), is_accepted(outcomes)
            axes.plot(time[accepted], residuals[accepted], ".", color=COLOURS[2], markersize=2, label="used")
            axes.plot(time[~accepted], residuals[~accepted], ".", color=COLOURS[0], markersize=4, label="rejected")
            axes.set_title(f"beacon {shortened(name, _LONGEST_NAME)}", fontsize="small" if long_names else "large")
            axes.set_ylim(-1.05 * limit, 1.05 * limit)
            axes.set_ylabel("" if index % columns else "residual (m)")
            axes.tick_params(labelleft=not index % columns)
        side_legend(panels[columns - 1])
        share_time_axis(panels[: len(names)], columns)
        for axes in panels[len(names) :]:
            axes.set_visible(False)


def plot_accuracy(report: Report, estimates: Array, beacon_map: BeaconMap, range_sigma: float, reach: float) -> None:
    from matplotlib.colors import LogNorm

    path = thinned(estimates)["pose"][:, :2]
    places = np.vstack([beacon_map.beacons[:, :2], np.quantile(path, (0.01, 0.99), axis=0)])
    extent = np.ptp(places, axis=0)
    margin = (max(1.2 * extent[1] + 0.1, 0.8 * extent[0]) * np.array([1.5, 1]) - extent) / 2  # to fill the figure
    x, y = np.linspace(places.min(0) - margin, places.max(0) + margin, _MAP_CELLS).T
    points = np.stack(np.meshgrid(x, y, beacon_map.tags[:, 2].mean()), -1)[:, :, 0]
    accuracy = np.nan_to_num(range_sigma * dilution(points, beacon_map.beacons, reach), posinf=np.nan)
    if np.isnan(accuracy).all():
        return
    caption = (
        f"The Cramér–Rao bound on a fix from one range to each beacon within {reach:.3g} m, the longest accepted. "
        "Filtering does better by averaging. Add a beacon where the map is dark or blank."
    )
    low, worst = np.nanmin(accuracy), np.nanmax(accuracy)
    high = float(np.clip(worst, 1.1 * low, _COLOUR_RATIO * low))
    if worst > high:
        caption += f" The darkest colour stands for {high:.2g} m and more; the worst place has {worst:.3g} m."
    with report.plot("Accuracy that the beacon map allows", caption, height=5.5) as axes:
        bar = colour_bar(axes, axes.pcolormesh(x, y, accuracy, cmap="YlGnBu", norm=LogNorm(low, high)), "RMS error (m)")
        ticks = np.geomspace(low, high, 5)
        bar.set_ticks(
            ticks, labels=[f"{'≥ ' if worst > high and tick == ticks[-1] else ''}{tick:.2g}" for tick in ticks]
        )
        bar.minorticks_off()
        axes.plot(*path.T, color=COLOURS[0], linewidth=0.6, label="estimate")
        draw_beacons(axes, beacon_map)
        top_legend(axes)
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", xlim=x[[0, -1]], ylim=y[[0, -1]])
