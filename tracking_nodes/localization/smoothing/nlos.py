"""Which measurements the smoother expects to be blocked (NLOS), and how it escapes the filter's mistakes about that.

A fit that rejects outliers keeps whichever ranges the filter believed. Quantile regression (Koenker and Bassett,
"Regression Quantiles") has a convex loss, so it has no such memory, and a low quantile finds the direct paths even
where most are blocked.
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.smoothing.windows import window_sums

_NEIGHBOURS = 4
"""On each side: a source is taken to be blocked as often as so many of its measurements are rejected."""
_SPELL, _SURROUNDING = 40, 500
"""The ranges in a row that may be a blocked spell, and those on each side that show whether outliers read long."""


def blocked_priors(inlier: Array, outlier_rate: float) -> Array:
    """From the probabilities of being an inlier, sorted by source and then by time."""
    doubt = 1 - inlier
    around = (window_sums(np.arange(len(doubt)), doubt, _NEIGHBOURS, _NEIGHBOURS) - doubt) / (2 * _NEIGHBOURS)
    return around.clip(outlier_rate, priors.STAYS_BLOCKED)


def has_blocked_spell(inlier: Array) -> bool:
    """Of ranges in order of time."""
    return bool(
        (window_sums(np.arange(len(inlier)), 1 - inlier, _SPELL - 1, 0) > _SPELL * priors.BLOCKED_SPELL_SHARE).any()
    )


def long_slopes(inlier: Array, residuals: Array) -> Array:
    """For each range, in order of time. A filter that was merely lost rejects short ones as often as long ones."""
    rows = np.column_stack([(1 - inlier) * np.sign(residuals), np.ones(len(inlier))])
    excess, count = window_sums(np.arange(len(rows)), rows, _SURROUNDING, _SURROUNDING).T
    return (priors.SHORT_SLOPE * np.exp(-excess / count / priors.TELLING_EXCESS)).clip(
        priors.LEAST_LONG_SLOPE, priors.SHORT_SLOPE
    )


def quantile_weights(residuals: Array, long_slope: Array) -> Array:
    """For iteratively reweighted least squares, from residuals in standard deviations."""
    slopes = np.where(residuals > 0, long_slope, priors.SHORT_SLOPE)
    return slopes / np.maximum(np.abs(residuals), slopes)
