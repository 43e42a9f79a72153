"""How right a run of the filter is: against the truth, and against its own claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.localization import state as s
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.estimator import pose_covariance
from tracking_nodes.reports import accuracy
from tracking_nodes.reports.accuracy import root_mean_square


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


def truth_at(truth: Array, times: Array) -> tuple[Array, Array]:
    """Which of the times the truth covers, and x, y and yaw at those. Gaps in the truth are not bridged."""
    rows = np.column_stack([truth["time"], truth["x"], truth["y"], np.unwrap(truth["yaw"])])
    poses = accuracy.truth_at(rows, times)
    covered = ~np.isnan(poses[:, 0])
    return covered, poses[covered]


def errors_of(estimates: Array, truth: Array) -> Errors:
    covered, true = truth_at(truth, estimates[:, s.TIME])
    rows = estimates[covered]
    dx, dy, turn = (rows[:, s.POSE : s.COVARIANCE] - true).T
    covariance = pose_covariance(rows)
    offsets, headings = np.column_stack([dx, dy]), np.where(covariance[:, 2, 2] < 1, wrap(turn), np.nan)
    return Errors(rows[:, s.TIME], offsets, headings, accuracy.nees(offsets, covariance[:, [0, 0, 1], [0, 1, 1]]))


def error_figures(errors: Errors) -> dict[str, Any]:
    figures = accuracy.error_figures(errors.distance, errors.nees)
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
