"""Other localizers' errors beside ours, at the same times. Their poses never reach the filter."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import MAP_FRAME, Odometry
from tracking_nodes.localization.reports.scores import truth_at
from tracking_nodes.reports import accuracy
from tracking_nodes.reports.accuracy import RMSE, error_figures, root_mean_square
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

_APART = Label("apart_m", "RMS distance from ours")
_OURS = Label("our_rmse_m", "our RMSE at those times")
_COLUMNS = Label("poses"), RMSE, Label("median_error_m"), Label("p90_error_m"), _OURS, _APART


def report_others(report: Report, others: Mapping[str, Array], estimates: Array, truth: Array) -> None:
    """`others` has rows of time, x and y. Those count that our estimates cover, and the truth if there is one."""
    ours, figures, errors = np.column_stack([estimates["time"], estimates["pose"][:, :2]]), {}, {}
    for name, rows in others.items():
        report.series.append(partial(_records, name, rows))
        beside = accuracy.truth_at(ours, rows[:, 0])
        rows, beside = (each[~np.isnan(beside[:, 0])] for each in (rows, beside))
        covered, true = truth_at(truth, rows[:, 0])
        theirs, own = (np.hypot(*(each[covered] - true[:, :2]).T) for each in (rows[:, 1:], beside))
        figures[name] = {"poses": len(theirs) or len(rows), **error_figures(theirs), _OURS: root_mean_square(own)}
        figures[name][_APART] = root_mean_square(np.hypot(*(rows[:, 1:] - beside).T))
        if not len(rows):
            report.warnings.append(
                f"{name} is not compared: it shares no time with the estimates; put it on their clock"
            )
        elif len(theirs):
            errors[name] = theirs, own
            theirs_shown, ours_shown = (RMSE.show(figures[name][each], 3) for each in (RMSE, _OURS))
            report.answer += f" At its own times {name} has {theirs_shown}, and ours {ours_shown}."
    if figures:
        report.summary["compared"] = figures
        cells = [[name, *(each.get(column) for column in _COLUMNS)] for name, each in figures.items()]
        report.table("Other localizers", ("localizer", *_COLUMNS), cells, headline=True)
    if errors:
        with report.plot("Beside other localizers", "The share of poses whose error is below each value.") as axes:
            for name, (theirs, own) in errors.items():
                (line,) = axes.plot(np.sort(theirs), np.linspace(0, 1, len(theirs)), linestyle="--", label=name)
                axes.plot(np.sort(own), np.linspace(0, 1, len(own)), color=line.get_color(), label="ours, at its times")
            widest = max(np.quantile(each, 0.98) for pair in errors.values() for each in pair)
            axes.set(xlabel="error (m)", ylabel="cumulative share", xlim=(0, 1.1 * widest or None), ylim=(0, 1.02))
            axes.legend(frameon=False)


def _records(name: str, rows: Array) -> dict[str, list[Any]]:
    poses = [Odometry(time, x, y, 0.0, np.nan, np.nan, MAP_FRAME) for time, x, y in rows.tolist()]
    return {f"/{name}/compared": poses}
