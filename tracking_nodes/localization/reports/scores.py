"""How right a run of the filter is: against the truth, and against its own claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array, wrap
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.diagnosis import learned_variances
from tracking_nodes.reports import accuracy
from tracking_nodes.reports.accuracy import root_mean_square
from tracking_nodes.reports.labels import Label

ONLINE = Label("online_rmse_m", "RMSE before smoothing")

_FAR_OFF = 2.0
"""The factor between the ranges' scatter and `range_sigma` from which advice is given."""
_SHOWS_PLACE_ERRORS_M = 2.0
_LASTING_SHARE = 0.5
"""Correlated errors with less than this share of the white noise's variance count as none."""
_UNKNOWN_HEADING_VARIANCE = 1.0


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
    offsets, headings = (
        np.column_stack([dx, dy]),
        np.where(covariance[:, 2, 2] < _UNKNOWN_HEADING_VARIANCE, wrap(turn), np.nan),
    )
    return Errors(rows["time"], offsets, headings, accuracy.nees(offsets, covariance[:, [0, 0, 1], [0, 1, 1]]))


def error_figures(errors: Errors) -> dict[str, Any]:
    figures = accuracy.error_figures(errors.distance, errors.nees)
    headings = errors.yaw[~np.isnan(errors.yaw)]
    return figures | ({"yaw_rmse_rad": root_mean_square(headings)} if len(headings) else {})


def is_accepted(outcomes: Array) -> Array:
    """Which ranges the robust update found more likely inliers than outliers."""
    return outcomes["inlier"] >= 0.5


def accepted_nis(run: FilterRun) -> tuple[Array, Array]:
    """The times and normalized innovations squared of the accepted ranges."""
    accepted = is_accepted(run.outcomes)
    outcomes = run.outcomes[accepted]
    return run.ranges["time"][accepted], outcomes["innovation"] ** 2 / outcomes["variance"]


def beacon_figures(run: FilterRun, names: list[str]) -> dict[str, dict[str, float]]:
    """For each beacon with ranges: their number, the share rejected, and its innovations in metres."""
    beacons, outcomes, figures = run.ranges["group"], run.outcomes, {}
    for index in np.unique(beacons):
        innovations, accepted = outcomes["innovation"][beacons == index], is_accepted(outcomes[beacons == index])
        figures[names[index]] = {
            "ranges": len(innovations),
            "rejected": float(1 - accepted.mean()),
            "median_m": float(np.median(innovations)),
            "scatter_m": root_mean_square(innovations[accepted]),
        }
    return figures


def range_sigma_advice(run: FilterRun) -> str:
    """A sentence if the ranges are far from `range_sigma`.

    Innovations show only the part of the error that changes quickly, so a smaller value is advised only where the
    robot has moved and the filter has found no lasting error.
    """
    stated, learned = run.estimator.settings.range_sigma, learned_variances(run.estimator.memory)
    scatter = float(np.median(np.abs(run.outcomes["innovation"]))) / GAUSSIAN_MEDIAN
    expected = float(np.median(np.sqrt(run.outcomes["variance"])))
    too_small = scatter > _FAR_OFF * stated and (scatter > _FAR_OFF * expected or learned["white"] > _FAR_OFF**2)
    white = learned["slow"] + learned["common"] < _LASTING_SHARE * learned["white"]
    moved = np.ptp(run.estimates["pose"][:, :2], axis=0).max() > _SHOWS_PLACE_ERRORS_M
    if too_small or (white and moved and scatter < stated / _FAR_OFF):
        return (
            f"the ranges scatter {scatter / stated:.2g} times as much as range_sigma says; try "
            f"range_sigma:={scatter:.2g}, or run 'tracking tune'"
        )
    return ""
