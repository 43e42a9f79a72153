"""Seeds that can all be shifted, and bounds on what a sample of runs shows."""

import math
import os
from collections.abc import Mapping

import numpy as np
from scipy.stats import chi2

SHIFT = int(os.environ.get("TRACKING_NODES_SEED_SHIFT") or 0)
_STRIDE = 1000
"""More than any sample has seeds, so that two shifts share no run."""


def shifted(seed=0):
    return seed + _STRIDE * SHIFT


def generator(seed=0):
    return np.random.default_rng(shifted(seed))


def assert_below(values, *, median, worst):
    """`values` has one figure for each run of a sample."""
    __tracebackhide__ = True
    values = np.asarray(list(values), dtype=float)
    assert np.median(values) < median, f"the median of {values.round(4)} is not below {median:g}"
    assert values.max() < worst, f"the worst of {values.round(4)} is not below {worst:g}"


def coverage(run, dimensions=2):
    """The share inside the 95% ellipse, and the padding: the claimed σ over the σ that the errors show.

    A run is the NEES of its estimates, or a report's summary. The median NEES is preferred, since a few gross
    errors would hide a padding from the mean.
    """
    if isinstance(run, Mapping):
        return run["inside_95_ellipse"], math.sqrt(dimensions / run["mean_nees"])
    return np.mean(np.asarray(run) < chi2.ppf(0.95, dimensions)), math.sqrt(chi2.median(dimensions) / np.median(run))


def assert_covers(runs, *, inside=0.9, worst=0.7, padding=1.5, dimensions=2):
    """The ellipse is neither too small nor too large. `inside` and `padding` bound the median run.

    Keep `padding` under twice what is measured, so that a doubled σ fails, but high enough that an exact σ passes.
    """
    __tracebackhide__ = True
    shares, paddings = np.transpose([coverage(run, dimensions) for run in runs])
    assert np.median(shares) > inside, f"too small: the median share of {shares.round(3)} is not above {inside:g}"
    assert shares.min() > worst, f"too small: the worst share of {shares.round(3)} is not above {worst:g}"
    assert np.median(paddings) < padding, f"too large: the median padding of {paddings.round(2)} exceeds {padding:g}"
