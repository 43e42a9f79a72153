"""Whether a whole log's target stood still, and where."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracking_nodes.bearings.measurement import GOOD_FIX_SHARE
from tracking_nodes.bearings.tracker import Tracker, TrackerSettings
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing, Track

_ALLOWANCE_NATS = 0.02
"""In nats for each bearing. Errors that repeat each other look like slight motion, and favour a moving target."""
_REJECTION_NATS = 50.0
"""A still target that falls this many nats behind will not catch up."""
_CAUCHY_SIGMAS = 2.385
"""The scale at which Cauchy's loss keeps 95% of the efficiency of least squares."""
_BIAS_CHI_SQUARE = 16.0


def still_target(bearings: Sequence[Bearing], settings: TrackerSettings) -> Track | None:
    """The target's place by all the bearings, in order of time, or None if a moving target explains them better.

    It is a likelihood ratio test between the usual filter and one that is told that the target is still.
    """
    if settings.bearing_filter != "kernel" or (settings.target_noise and not settings.target_still):
        return None
    settings = settings.updated({"bearing_window": 0})
    free, held = Tracker(settings, Health()), Tracker(settings.updated({"target_still": True}), health := Health())
    log_ratio = 0.0
    for bearing in bearings:
        if held.add(bearing) and not settings.target_still and free.add(bearing):
            log_ratio += held.log_likelihood - free.log_likelihood + _ALLOWANCE_NATS
            if log_ratio < -_REJECTION_NATS or health.counts["track restarted"]:
                return None
    track = held.track()
    if track is None or log_ratio < 0:
        return None
    seen = [bearing for bearing in bearings if not bearing.missed]
    alone = len({bearing.sensor for bearing in seen}) == 1 and not settings.target_prior
    return _without_needless_bias(track, seen, settings) if alone else track


def _without_needless_bias(track: Track, bearings: Sequence[Bearing], settings: TrackerSettings) -> Track:
    """The batch fit that has no bias, unless the bearings show one.

    A lone sensor's bias is barely observable, so that estimating a small one costs more than it gains. The
    covariance stays the filter's, widened by as much as the residuals repeat each other.
    """
    from scipy.optimize import least_squares

    x, y, directions, sigmas, position_sigmas = np.array([settings.measurement(each)[:5] for each in bearings]).T
    sigmas = np.hypot(sigmas, position_sigmas / np.maximum(np.hypot(track.x - x, track.y - y), 1e-9))

    def residuals(unknowns: Array) -> Array:
        """Of x, y and, if there is a third, the bias."""
        return wrap(directions - np.arctan2(unknowns[1] - y, unknowns[0] - x) - unknowns[2:].sum()) / sigmas

    plain, biased = (
        least_squares(residuals, start, loss="cauchy", f_scale=_CAUCHY_SIGMAS, x_scale="jac")
        for start in ([track.x, track.y], [track.x, track.y, 0.0])
    )
    inflation = _long_run_variance(biased.fun)
    shows_bias = 2 * (plain.cost - biased.cost) > _BIAS_CHI_SQUARE * inflation
    track = replace(track, covariance=inflation * track.covariance)
    # Where the range is unobservable the fit may end anywhere, and the filter's prior on it is better.
    distance = float(np.median(np.hypot(track.x - x, track.y - y)))
    observable = np.linalg.eigvalsh(plain.jac.T @ plain.jac)[0] * (GOOD_FIX_SHARE * distance) ** 2 > 1
    return replace(track, x=float(plain.x[0]), y=float(plain.x[1])) if observable and not shows_bias else track


def _long_run_variance(residuals: Array) -> float:
    """The variance of independent residuals that would say as much, by batch means; at least 1."""
    batches = np.array_split(residuals.clip(-3, 3), math.isqrt(len(residuals)))
    return max(1.0, float(np.mean([each.sum() ** 2 / len(each) for each in batches])))
