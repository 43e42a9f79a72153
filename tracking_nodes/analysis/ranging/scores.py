"""How right a run of the filter is: against the truth, and against its own claims."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.localization import state as s
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.estimator import pose_covariance

CHI_SQUARE_95 = -2 * math.log(0.05)
"""With two degrees of freedom."""
_LONGEST_TRUTH_GAP_S = 1.0


@dataclass(frozen=True)
class Errors:
    """Of the estimates that have a truth: position (n, 2), heading (NaN if unknown) and the position's NEES."""

    time: Array
    position: Array
    yaw: Array
    nees: Array

    @property
    def distance(self) -> Array:
        return np.hypot(*self.position.T)

    @property
    def rmse(self) -> float:
        return root_mean_square(self.distance)


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else math.nan


def truth_at(truth: Array, times: Array) -> tuple[Array, Array]:
    """Which of the times the truth covers, and x, y and yaw at those. Gaps in the truth are not bridged."""
    if len(truth) < 2:
        return np.zeros(len(times), bool), np.empty((0, 3))
    stamps = truth["time"]
    gaps = np.diff(stamps)
    after = np.searchsorted(stamps, times).clip(1, len(gaps))
    bridged = gaps[after - 1] <= max(_LONGEST_TRUTH_GAP_S, 3 * float(np.median(gaps)))
    near = np.minimum(np.abs(stamps[after] - times), np.abs(stamps[after - 1] - times)) < 1e-6
    covered = near | (bridged & (times >= stamps[0]) & (times <= stamps[-1]))
    columns = truth["x"], truth["y"], np.unwrap(truth["yaw"])
    return covered, np.column_stack([np.interp(times[covered], stamps, column) for column in columns])


def errors_of(estimates: Array, truth: Array) -> Errors:
    covered, true = truth_at(truth, estimates[:, s.TIME])
    rows = estimates[covered]
    dx, dy, turn = (rows[:, s.POSE : s.COVARIANCE] - true).T
    covariance = pose_covariance(rows)
    xx, xy, yy = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
    nees = (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / np.maximum(xx * yy - xy**2, 1e-30)
    return Errors(
        rows[:, s.TIME], np.column_stack([dx, dy]), np.where(covariance[:, 2, 2] < 1, wrap(turn), np.nan), nees
    )


def error_figures(errors: Errors) -> dict[str, Any]:
    if not len(errors.time):
        return {"rmse_m": None}
    figures = {
        "rmse_m": errors.rmse,
        "median_error_m": float(np.median(errors.distance)),
        "max_error_m": float(errors.distance.max()),
        "inside_95_ellipse": float(np.mean(errors.nees <= CHI_SQUARE_95)),
        "mean_nees": float(errors.nees.mean()),
    }
    headings = errors.yaw[~np.isnan(errors.yaw)]
    return figures | ({"yaw_rmse_rad": root_mean_square(headings)} if len(headings) else {})


def accepted_nis(run: FilterRun) -> tuple[Array, Array]:
    """The times and normalised innovations squared of the ranges that were believed."""
    believed = run.outcomes[:, s.DIRECT] >= 0.5
    outcomes = run.outcomes[believed]
    return run.ranges[believed, s.TIME], outcomes[:, s.INNOVATION] ** 2 / outcomes[:, s.INNOVATION_VARIANCE]


def beacon_figures(run: FilterRun, names: list[str]) -> dict[str, dict[str, float]]:
    """For each beacon that was weighed: how often, the share rejected, and its innovations in metres."""
    weighed = ~np.isnan(run.outcomes[:, s.DIRECT])
    beacons, outcomes, figures = run.ranges[weighed, s.BEACON].astype(int), run.outcomes[weighed], {}
    for index in np.unique(beacons):
        innovations, believed = outcomes[beacons == index, s.INNOVATION], outcomes[beacons == index, s.DIRECT] >= 0.5
        figures[names[index]] = {
            "ranges": len(innovations),
            "rejected": float(1 - believed.mean()),
            "median_m": float(np.median(innovations)),
            "scatter_m": root_mean_square(innovations[believed]),
        }
    return figures
