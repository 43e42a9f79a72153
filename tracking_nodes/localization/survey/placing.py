"""A beacon's position from the ranges of a chain, whose path is taken as known. A range is the same from either end."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array, rotated
from tracking_nodes.core.jit import kernel
from tracking_nodes.localization.models.beacon_range import DISTANCE, LISTENER, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.state import COS, SIN, X, Y, Z
from tracking_nodes.localization.multilateration import INCONSISTENT, check_mirror, range_rows
from tracking_nodes.localization.smoothing.chain import Chain
from tracking_nodes.localization.solvers.fit import POSE, RIVAL_MARGIN, Fit, begin, free, rivals, try_start

_STARTS, _LEAST_RANGES, _MOST_RANGES = 8, 6, 60
_GAUSSIAN_QUARTILE = 0.3186
"""Of the absolute value, in standard deviations."""
_SHARED_ERRORS = 0.15
"""Of a χ² for each range. Errors of the path are shared by many ranges, so a rival must be beaten by that much more."""


@dataclass(frozen=True)
class Placement:
    """`place` is x, y and the square of the height; `doubt` is how far off it may be, other solutions included."""

    place: Array
    doubt: float
    rival: float
    """The distance to another solution that fits about as well."""
    misfit: float
    """The median residual, in metres."""


@kernel
def _fit_from(fits: Array, rows: Array, starts: Array, height: float, margin: float) -> float:
    fit: Fit = fits[0]
    begin(fit)
    free(fit, Z, height, height * height)
    for start in starts:
        for row in rows:
            row.used = True
        try_start(fit, rows, start[X], start[Y], 0.0, len(rows) // 3)
    rival, _ = rivals(fit, margin)
    return (
        math.inf if check_mirror(fit, rows, 1, len(rows) // 3) == INCONSISTENT else max(rival, rivals(fit, margin)[0])
    )


def listeners_of(nodes: Array, factors: Array) -> Array:
    """Where each range was measured from: x, y and z."""
    state, mounts = nodes["state"][:, : SIN + 1][factors["node"]], factors["values"][:, LISTENER : LISTENER + 3]
    arms = (state[:, COS] + 1j * state[:, SIN]) * (mounts[:, 0] + 1j * mounts[:, 1])
    return state[:, : Z + 1] + np.column_stack([arms.real, arms.imag, mounts[:, 2]])


def place_beacon(chain: Chain, own: Array, sigma: float, has_height: bool) -> Placement | None:
    """By the robust fit to the factors that are its `own`, from starts all round. None if they are too few."""
    if len(own) < _LEAST_RANGES:
        return None
    factors = chain.factors[own[np.linspace(0, len(own) - 1, min(len(own), _MOST_RANGES)).astype(int)]]
    state, values = chain.nodes["state"][factors["node"]], factors["values"]
    ranges = ((values[:, DISTANCE] - state[:, RANGE_BIAS]) / (1 + state[:, RANGE_SCALE])).clip(1e-3)
    listeners = listeners_of(chain.nodes, factors)
    places, lifts = listeners[:, :2], listeners[:, Z] - listeners[:, Z].mean()
    rows, fits = range_rows(ranges, np.column_stack([places, lifts]), np.zeros(3), sigma), Fit.zeros()
    near = np.argsort(ranges)[len(ranges) // 10]
    starts = places[near] + rotated(np.array([0.8 * ranges[near], 0]), np.arange(_STARTS) * math.tau / _STARTS)
    rival = _fit_from(fits, rows, starts, has_height * 0.6 * ranges[near], RIVAL_MARGIN + _SHARED_ERRORS * len(rows))
    best = fits["solutions"][0, fits["best"][0]]
    if best["cost"] == math.inf:  # most ranges disagree, so they are noisier than was thought
        return place_beacon(chain, own, 3 * sigma, has_height) if sigma < ranges.max() else None
    place = np.append(best["unknowns"][:2], has_height * best["unknowns"][POSE] ** 2)
    misfit = float(np.median(np.abs(rows["kept_residual"])))
    # A poor fit means errors that last, which are both larger than assumed and fewer.
    spread = math.sqrt(np.trace(best["covariance"][:2, :2])) * max(misfit / (GAUSSIAN_MEDIAN * sigma), 1) ** 2
    return Placement(place, max(rival, spread), rival, misfit)


def misfits(chain: Chain, count: int) -> Array:
    """The median residual of each beacon's ranges in the last step."""
    groups, residuals = chain.factors["group"][chain.ranges], np.abs(chain.factors["residual"][chain.ranges])
    return np.array([np.median(own) if len(own := residuals[groups == index]) else math.nan for index in range(count)])


def scatter(chain: Chain) -> float:
    """The RMS residual of the ranges that were believed in the last step.

    Were most of them disbelieved, that would only repeat the assumed noise; the lower quartile of all does not.
    """
    used = chain.ranges[~chain.factors["unused"][chain.ranges]]
    residuals = chain.factors["residual"][used]
    believed = math.sqrt(np.average(residuals**2, weights=chain.factors["inlier"][used] + 1e-12))
    return max(believed, np.partition(np.abs(residuals), len(used) // 4)[len(used) // 4] / _GAUSSIAN_QUARTILE)
