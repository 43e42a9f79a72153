"""Greedy global node selection, compiled. It is imported on first use, since no other selector needs numba."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import cached_njit
from tracking_nodes.network.crlb import planar_bound

_bound = cached_njit()(planar_bound)


def greedy_gns(information: Array, count: int) -> Array:
    """Section 4.3: the best pair, then one sensor at a time. Returns up to `count` indices in order of choice."""
    if min(count, len(information)) < 2:
        return np.argsort(-np.trace(information, axis1=1, axis2=2), kind="stable")[:count]
    chosen = np.zeros(min(count, len(information)), dtype=np.int64)
    xx, xy, yy = (np.array(information[:, row, column], dtype=float) for row, column in ((0, 0), (0, 1), (1, 1)))
    _fill_greedily(xx, xy, yy, np.zeros(len(information), dtype=np.bool_), chosen)
    return chosen


@cached_njit()
def _fill_greedily(xx: Array, xy: Array, yy: Array, taken: Array, chosen: Array) -> None:
    least = np.inf
    for first in range(len(xx)):
        for second in range(first + 1, len(xx)):
            bound = _bound(xx[first] + xx[second], xy[first] + xy[second], yy[first] + yy[second])
            if bound < least:
                least, chosen[0], chosen[1] = bound, first, second
    sum_xx = sum_xy = sum_yy = 0.0
    for place in range(len(chosen)):
        if place >= 2:
            least = np.inf
            for sensor in range(len(xx)):
                bound = _bound(sum_xx + xx[sensor], sum_xy + xy[sensor], sum_yy + yy[sensor])
                if bound < least and not taken[sensor]:
                    least, chosen[place] = bound, sensor
        sensor = chosen[place]
        taken[sensor] = True
        sum_xx, sum_xy, sum_yy = sum_xx + xx[sensor], sum_xy + xy[sensor], sum_yy + yy[sensor]
