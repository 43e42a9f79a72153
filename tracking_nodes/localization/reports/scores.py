"""How right a run of the filter is: against the truth, and against its own claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.diagnosis import learned_variances
from tracking_nodes.reports import accuracy
from tracking_nodes.reports.accuracy import root_mean_square

_GAUSSIAN_MEDIAN = 0.6745
"""Of |z|. Outliers hardly move a median."""
_FAR_OFF = 2.0
_LASTING_SHARE = 0.5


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
    covered, true = truth_at(truth, estimates["time"])
    rows = estimates[covered]
    dx, dy, turn = (rows["pose"] - true).T
    covariance = rows["covariance"]
    offsets, headings = np.column_stack([dx, dy]), np.where(covariance[:, 2, 2] < 1, wrap(turn), np.nan)
    return Errors(rows["time"], offsets, headings, accuracy.nees(offsets, covariance[:, [0, 0, 1], [0, 1, 1]]))


def error_figures(errors: Errors) -> dict[str, Any]:
    figures = accuracy.error_figures(errors.distance, errors.nees)
    headings = errors.yaw[~np.isnan(errors.yaw)]
    return figures | ({"yaw_rmse_rad": root_mean_square(headings)} if len(headings) else {})


def accepted_nis(run: FilterRun) -> tuple[Array, Array]:
    """The times and normalised innovations squared of the ranges that were believed."""
    believed = run.outcomes["inlier"] >= 0.5
    outcomes = run.outcomes[believed]
    return run.ranges["time"][believed], outcomes["innovation"] ** 2 / outcomes["variance"]


def beacon_figures(run: FilterRun, names: list[str]) -> dict[str, dict[str, float]]:
    """For each beacon that was weighed: how often, the share rejected, and its innovations in metres."""
    beacons, outcomes, figures = run.ranges["group"], run.outcomes, {}
    for index in np.unique(beacons):
        innovations, believed = outcomes["innovation"][beacons == index], outcomes["inlier"][beacons == index] >= 0.5
        figures[names[index]] = {
            "ranges": len(innovations),
            "rejected": float(1 - believed.mean()),
            "median_m": float(np.median(innovations)),
            "scatter_m": root_mean_square(innovations[believed]),
        }
    return figures


def range_sigma_advice(run: FilterRun) -> str:
    """A sentence if the ranges are far from `range_sigma`.

    Innovations show only the part of the error that changes quickly, so a smaller value is advised only where the
    filter has found no lasting error.
    """
    stated, learned = run.estimator.settings.range_sigma, learned_variances(run.estimator.memory)
    scatter = float(np.median(np.abs(run.outcomes["innovation"]))) / _GAUSSIAN_MEDIAN
    expected = float(np.median(np.sqrt(run.outcomes["variance"])))
    too_small = scatter > _FAR_OFF * stated and (scatter > _FAR_OFF * expected or learned["white"] > _FAR_OFF**2)
    white = learned["slow"] + learned["common"] < _LASTING_SHARE * learned["white"]
    if too_small or (white and scatter < stated / _FAR_OFF):
        return (
            f"the ranges scatter {scatter / stated:.2g} times as much as range_sigma says; try "
            f"range_sigma:={scatter:.2g}, or run 'tracking tune'"
        )
    return ""
