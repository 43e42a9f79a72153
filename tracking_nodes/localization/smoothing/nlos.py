"""Which measurements the smoother expects to be blocked (NLOS), and how it escapes the filter's mistakes about that.

A fit that rejects outliers keeps whichever ranges the filter believed. Quantile regression (Koenker and Bassett,
"Regression Quantiles") has a convex loss, so it has no such memory, and a low quantile finds the direct paths even
where most are blocked.
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.smoothing.windows import window_sums

_NEIGHBOURS = 4
"""On each side: a source is taken to be blocked as often as so many of its measurements are rejected."""
_MOST_BLOCKED = 0.95
_SPELL, _SPELL_SHARE = 40, 0.25
"""So many ranges in a row, with this share rejected, may have led the filter astray."""
_SHORT_SLOPE, _LEAST_LONG_SLOPE = 0.4, 0.02
"""Of the loss, for each standard deviation that a range reads short or long. Equal slopes give the median."""
_SURROUNDING, _TELLING_EXCESS = 500, 0.03
"""Among so many ranges on each side, this excess of long outliers over short ones lowers the long slope to 1/e. A
filter that was merely lost rejects both kinds."""


def blocked_priors(inlier: Array, outlier_rate: float) -> Array:
    """From the probabilities of being an inlier, sorted by source and then by time."""
    doubt = 1 - inlier
    around = (window_sums(np.arange(len(doubt)), doubt, _NEIGHBOURS, _NEIGHBOURS) - doubt) / (2 * _NEIGHBOURS)
    return around.clip(outlier_rate, _MOST_BLOCKED)


def has_blocked_spell(inlier: Array) -> bool:
    """Of ranges in order of time."""
    return bool((window_sums(np.arange(len(inlier)), 1 - inlier, _SPELL - 1, 0) > _SPELL * _SPELL_SHARE).any())


def long_slopes(inlier: Array, residuals: Array) -> Array:
    """For each range, in order of time."""
    rows = np.column_stack([(1 - inlier) * np.sign(residuals), np.ones(len(inlier))])
    excess, count = window_sums(np.arange(len(rows)), rows, _SURROUNDING, _SURROUNDING).T
    return (_SHORT_SLOPE * np.exp(-excess / count / _TELLING_EXCESS)).clip(_LEAST_LONG_SLOPE, _SHORT_SLOPE)


def quantile_weights(residuals: Array, long_slope: Array) -> Array:
    """For iteratively reweighted least squares, from residuals in standard deviations."""
    slopes = np.where(residuals > 0, long_slope, _SHORT_SLOPE)
    return slopes / np.maximum(np.abs(residuals), slopes)
