"""The plots of `tracking calibrate`."""

import numpy as np

from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.competition import SOUND, Competition
from tracking_nodes.localization.calibration.verdict import Verdict
from tracking_nodes.localization.reports.plots import draw_beacons
from tracking_nodes.reports.plots import map_axes, side_legend
from tracking_nodes.reports.report import COLOURS, Report

_MOST_BEACONS = 10
_LARGEST_RESIDUAL_SIGMAS = 30


def plot_setup(report: Report, given: BeaconMap, verdict: Verdict) -> None:
    fit, found = verdict.best.fit, verdict.correction.beacons
    with report.plot(
        "The set-up", "The drive as it was fitted, and the beacons as the map had them.", height=5
    ) as axes:
        axes.plot(*fit.path[:, :2].T, color=COLOURS[0], linewidth=1, label="path")
        draw_beacons(axes, given)
        moved = np.flatnonzero((found != given.beacons)[:, :2].any(1))
        for i in moved:
            axes.annotate("", found[i, :2], given.beacons[i, :2], arrowprops={"arrowstyle": "->", "color": COLOURS[1]})
        if len(moved):
            axes.plot(*found[moved, :2].T, "o", color=COLOURS[1], fillstyle="none", markersize=9, label="found")
        map_axes(axes)
        side_legend(axes)


def plot_residuals(report: Report, given: BeaconMap, competition: Competition, verdict: Verdict) -> None:
    problem, fits = competition.problem, {"as given": competition.explanations[SOUND].fit, "mended": verdict.best.fit}
    times = problem.frames["time"][problem.means["keyframe"]] - problem.frames["time"][0]
    worst = np.argsort(-np.bincount(problem.beacons, np.abs(fits["as given"].residuals)))[:_MOST_BEACONS]
    limit = _LARGEST_RESIDUAL_SIGMAS * problem.settings.range_sigma
    caption = (
        f"Each link's mean range at each keyframe, less the fitted one. Residuals beyond {limit:.2g} m are drawn there."
    )
    with report.plot("Residuals", caption, rows=2, height=5.5) as panels:
        for axes, (title, fit) in zip(panels, fits.items(), strict=True):
            for beacon in sorted(set(worst) & set(problem.heard)):
                own = problem.beacons == beacon
                axes.plot(
                    times[own],
                    fit.residuals[own].clip(-limit, limit),
                    ".",
                    markersize=3,
                    label=given.beacon_names[beacon],
                )
            axes.set(title=title, ylabel="m")
        panels[1].sharey(panels[0])
        panels[1].set_xlabel("time (s)")
        side_legend(panels[0])
