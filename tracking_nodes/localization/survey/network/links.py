"""Many ranges as few links. Errors that follow the place repeat, so each pair of places counts once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array

FIXED = -1
_SQUARE_M = 0.5
"""Ranges from one such square of the floor are one link. Real errors of place have mostly changed by then."""
_NEIGHBOURS_M = 1.5
_MOST_OF_AN_ANCHOR = 400


@dataclass(frozen=True)
class Links:
    """Each joins the anchor `first` to the anchor `second` or, if that is `FIXED`, to its row of `points`.

    `spreads` are the standard deviations that a link has beyond those of all links.
    """

    first: Array
    second: Array
    points: Array
    ranges: Array
    spreads: Array

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, chosen: Array) -> "Links":
        return Links(*(column[chosen] for column in self._columns()))

    def __add__(self, other: "Links") -> "Links":
        return Links(*map(np.concatenate, zip(self._columns(), other._columns(), strict=True)))

    @property
    def is_baseline(self) -> Array:
        return np.asarray(self.second != FIXED)

    @cached_property
    def neighbours(self) -> Array:
        """The (2, n) pairs of a drive's links that go to one anchor from places close together."""
        rows = np.flatnonzero(~self.is_baseline)
        places = np.column_stack([self.points[rows], 2 * _NEIGHBOURS_M * self.first[rows]])
        return np.asarray(rows[KDTree(places).query_pairs(_NEIGHBOURS_M, output_type="ndarray")].T)

    def _columns(self) -> list[Array]:
        return [self.first, self.second, self.points, self.ranges, self.spreads]

    def offsets(self, places: Array) -> Array:
        """From the second end to the first."""
        return np.asarray(places[self.first] - np.where(self.is_baseline[:, None], places[self.second], self.points))

    def renumbered(self, kept: Array) -> "Links":
        """Those among the `kept` anchors, which are numbered anew."""
        own, numbers = self[kept[self.first] & (kept[self.second] | ~self.is_baseline)], np.cumsum(kept) - 1
        second = np.where(own.is_baseline, numbers[own.second], FIXED)
        return Links(numbers[own.first], second, own.points, own.ranges, own.spreads)


def _groups(keys: Array) -> list[Array]:
    numbers = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def baseline_links(first: Array, second: Array, ranges: Array) -> Links:
    """The median of each pair, either way. Ranges that scatter show multipath, and are biased about as much."""
    pairs = np.sort(np.column_stack([first, second]).astype(int), axis=1)
    groups = _groups(pairs)
    medians = np.array([np.median(ranges[rows]) for rows in groups])
    spreads = [np.median(abs(ranges[rows] - median)) for rows, median in zip(groups, medians, strict=True)]
    ends = pairs[[rows[0] for rows in groups]]
    return Links(ends[:, 0], ends[:, 1], np.zeros((len(ends), 3)), medians, np.array(spreads) / GAUSSIAN_MEDIAN)


def drive_links(anchors: Array, points: Array, ranges: Array, spreads: Array, sigma: float) -> Links:
    """From ranges that were measured at known (n, 3) points, each uncertain by its spread."""
    side = _SQUARE_M
    while True:
        groups = _groups(np.column_stack([anchors, np.floor(points / side)]))
        if len(groups) <= _MOST_OF_AN_ANCHOR * len(np.unique(anchors)):
            break
        side *= 1.5
    kept = []
    for rows in groups:
        # The mean of the ranges is the range of the mean only nearby.
        middle = rows[np.argsort(ranges[rows])[len(rows) // 2]]
        near = np.linalg.norm(points[rows] - points[middle], axis=1)
        kept.append(rows[(near <= _SQUARE_M) & (abs(ranges[rows] - ranges[middle]) <= near + 3 * sigma)])
    table = np.column_stack([points, ranges, spreads])
    means = np.reshape([table[rows].mean(axis=0) for rows in kept], (-1, 5))
    first = anchors[[rows[0] for rows in kept]].astype(int)
    return Links(first, np.full(len(first), FIXED), means[:, :3], means[:, 3], means[:, 4])
