"""How right estimates are, by the same figures for every method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import SIGMAS_95, Array
from tracking_nodes.reports.labels import Label, is_number

RMSE = Label("rmse_m", "position RMSE", main=True)
INSIDE = Label("inside_95_ellipse", "truth inside the 95% ellipse", share=True)

_BRIDGED_GAP_S = 1.0
_SAME_TIME_S = 1e-6


def root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else math.nan


def truth_at(truth: Array, times: Array, longest_gap: float | None = None) -> Array:
    """The columns after time, interpolated; NaN outside the truth's span and within its gaps.

    By default a gap is over a second long and three times the usual interval.
    """
    truth = truth[np.isfinite(truth[:, :3]).all(axis=1)]
    if not len(truth):
        return np.full((len(times), truth.shape[1] - 1), np.nan)
    stamps, *columns = truth[np.argsort(truth[:, 0], kind="stable")].T
    if longest_gap is None:
        longest_gap = max(_BRIDGED_GAP_S, 3 * float(np.median(np.diff(stamps)))) if len(stamps) > 1 else 0.0
    edges = np.concatenate([[-np.inf], stamps, [np.inf]])
    gaps = edges[np.searchsorted(edges, times - _SAME_TIME_S)] - edges[np.searchsorted(edges, times + _SAME_TIME_S) - 1]
    values = np.column_stack([np.interp(times, stamps, column) for column in columns])
    return np.where(gaps[:, None] <= longest_gap, values, np.nan)


def position_variances(covariances: Any) -> Array:
    """Rows of σxx, σxy, σyy from covariances that begin with the position's block."""
    return np.array([(each[0, 0], each[0, 1], each[1, 1]) for each in covariances]).reshape(-1, 3)


def nees(offsets: Array, variances: Array) -> Array:
    """The normalized error squared of each (x, y) under its (σxx, σxy, σyy)."""
    (x, y), (xx, xy, yy) = offsets.T, variances.T
    return (x * x * yy - 2 * x * y * xy + y * y * xx) / np.maximum(xx * yy - xy * xy, 1e-30)


def error_figures(distances: Array, normalized: Array | None = None) -> dict[str, Any]:
    """The summary's figures from errors in metres and, where the estimates claim a covariance, their `nees`."""
    if not len(distances):
        return {RMSE: None}
    figures: dict[str, Any] = {
        RMSE: root_mean_square(distances),
        "mean_error_m": float(distances.mean()),
        "median_error_m": float(np.median(distances)),
        "p90_error_m": float(np.quantile(distances, 0.9)),
        "max_error_m": float(distances.max()),
    }
    if normalized is not None:
        figures |= {
            INSIDE: float(np.mean(normalized <= SIGMAS_95**2)),
            Label("mean_nees", "mean NEES (ideally 2)"): float(normalized.mean()),
        }
    return figures


@dataclass(frozen=True)
class Scored:
    """The estimates that have a truth: their times, their errors in metres and, if they claim a covariance, `nees`."""

    times: Array
    distances: Array
    normalized: Array | None = None

    def figures(self, chosen: Array | slice = slice(None)) -> dict[str, Any]:
        return error_figures(self.distances[chosen], None if self.normalized is None else self.normalized[chosen])


def error_sentence(subject: str, figures: Mapping[str, Any]) -> str:
    """What `error_figures` say of a `subject` such as "The track", as a report's answer."""
    if not is_number(figures.get(RMSE)):
        return f"{subject} could not be scored, since there is no truth for it."
    sentence = f"{subject} is {RMSE.show(figures[RMSE], 3)} from the truth (RMSE)"
    if is_number(figures.get(INSIDE)):
        sentence += f", which lies inside the 95% ellipse {figures[INSIDE]:.0%} of the time"
    return sentence + "."
