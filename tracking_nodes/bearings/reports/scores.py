"""A track against the truth and against the bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.bearings.pcrlb import axis_bounds, predict, update
from tracking_nodes.bearings.tracker import TrackerSettings
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Bearing, Track
from tracking_nodes.reports.accuracy import Scored, nees, position_variances
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.motion import at_times, rmse

MEAN_BOUND = Label("mean_bound_m", "mean PCRLB on the worse axis")
_NO_PRIOR_SIGMAS = 10
"""Without a prior, the bound begins with this many times the standard deviations of the filter's first estimate."""


@dataclass(frozen=True)
class Outcome:
    """A tracker's run. `truth` has rows of time, x, y; `density` (m²/s³) is the bound's process noise, 0 for none."""

    settings: TrackerSettings
    bearings: Sequence[Bearing]
    tracks: Sequence[Track]
    truth: Array
    density: float

    def scored_tracks(self) -> list[Track]:
        """Those within the truth's span of time."""
        if not len(self.truth):
            return []
        return [track for track in self.tracks if self.truth[0, 0] <= track.time <= self.truth[-1, 0]]

    def errors(self) -> Array:
        """Rows of time, error in x, error in y."""
        rows = np.array([(track.time, track.x, track.y) for track in self.scored_tracks()]).reshape(-1, 3)
        if len(rows):
            rows[:, 1:] -= at_times(self.truth, rows[:, 0])[:, 1:]
        return rows

    def bounds(self) -> Array:
        """Rows of time and the RMSE bounds in x and y: eq. 3 along the true path, with the bearings that were taken."""
        bearings = sorted((each for each in self.bearings if math.isfinite(each.time)), key=lambda each: each.time)
        if not (self.density and bearings and self.scored_tracks()):
            return np.empty((0, 3))
        truth, settings = at_times(self.truth, np.array([bearing.time for bearing in bearings])), self.settings
        start = settings.prior(bearings[0].time if settings.target_prior_time < 0 else settings.target_prior_time)
        bound = np.array(
            start.covariance if start else _NO_PRIOR_SIGMAS**2 * np.diag(np.diag(self.tracks[0].covariance))
        )
        time, between, found = start.time if start else bearings[0].time, np.empty((4, 4)), {}
        for bearing, (now, x, y) in zip(bearings, truth.tolist(), strict=True):
            predict(bound, max(now - time, 0.0), self.density, between)
            measurement, time = settings.measurement(bearing), now
            dx, dy = x - measurement.x, y - measurement.y
            squared = dx * dx + dy * dy
            variance = squared * (squared * measurement.sigma**2 + measurement.position_sigma**2)
            if variance > 0 and math.isfinite(variance + measurement.direction):
                update(between, dy * dy / variance, -dx * dy / variance, dx * dx / variance, bound)
            else:
                bound[:] = between
            found[now] = bound.copy()
        return np.column_stack([list(found), axis_bounds(np.array(list(found.values())))])

    def scored(self) -> Scored:
        errors, variances = self.errors(), position_variances(track.covariance for track in self.scored_tracks())
        return Scored(errors[:, 0], np.hypot(*errors[:, 1:].T), nees(errors[:, 1:], variances))

    def figures(self) -> dict[str, Any]:
        figures, bounds = {"estimates": len(self.tracks)} | self.scored().figures(), self.bounds()
        if len(bounds):
            figures[Label("bound_rmse_m", "bound on the RMSE (PCRLB)")] = rmse(bounds)
            figures[MEAN_BOUND] = float(bounds[:, 1:].max(axis=1).mean())
        return figures
