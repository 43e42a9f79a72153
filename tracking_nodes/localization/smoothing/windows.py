"""Sums and samples along a sorted axis."""

import numpy as np

from tracking_nodes.core.geometry import Array


def window_sums(times: Array, values: Array, before: float, after: float) -> Array:
    sums = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, 0)])
    return sums[np.searchsorted(times, times + after, "right")] - sums[np.searchsorted(times, times - before)]


def first_of_each(period: float, times: Array) -> Array:
    """Which times are the first of their period."""
    return np.diff((times - times[0]) // period, prepend=-1) > 0
