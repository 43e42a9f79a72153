"""The beacons under survey, as unknowns of a chain."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import RANGE
from tracking_nodes.localization.models.beacon_range import BEACON

RISE = 2
_STEP_SHARE = 0.05
"""Damps the steps, as Levenberg's method does, where the ranges hardly show a place."""
_LEAST_HEIGHT_M = 0.1
"""Where the ranges are linearized for a beacon that is lower."""


class Beacons:
    """`places` has x, y and the RISE, which is the square of the height above the listeners.

    Ranges are linear in the rise, even for a beacon in the listeners' plane. Only the ranges to those `in_use` count.
    Those that are `free` move, within about `reach`, and also in height while they `climb`. While it is `bounded`,
    steps are damped, and a rise that would become negative is held at the least, until the ranges pull it up again.
    """

    def __init__(self, beacon_map: BeaconMap, reach: float, climb: bool) -> None:
        self.level, count = float(beacon_map.tags[:, 2].mean()), len(beacon_map.beacons)
        self.places, self.reach, self.climb = np.zeros((count, 3)), reach, climb
        self.in_use, self.free = np.zeros(count, bool), np.zeros(count, bool)
        self._sides, self._lowest, self.bounded = np.ones(count), np.zeros(count, bool), True
        self.taped, self._taped_rises = np.zeros(count, bool), np.empty(0)

    def tape(self, heights: Array) -> None:
        """Leave at these heights, where they are not NaN, the beacons that are to be found."""
        self.taped = np.isfinite(heights)
        rises = heights[self.taped] - self.level
        self._taped_rises, self._sides[self.taped] = rises**2, np.sign(rises)

    def hold(self, known: Array, positions: Array) -> None:
        """Put the `known` ones at their positions, and leave them there."""
        heights = positions[known, 2] - self.level
        self.places[known], self._sides[known] = np.column_stack([positions[known, :2], heights**2]), np.sign(heights)
        self.in_use, self.free = self.in_use | known, self.free & ~known

    def put(self, index: int, place: Array) -> None:
        self.places[index], self._lowest[index] = place, place[RISE] < _LEAST_HEIGHT_M**2
        self.in_use[index] = self.free[index] = True
        self.places[self.taped, RISE] = self._taped_rises

    def positions(self) -> Array:
        return np.column_stack(
            [self.places[:, :RISE], self.level + self._sides * np.sqrt(self.places[:, RISE].clip(0))]
        )

    def attach(self, factors: Array, first: int) -> Array:
        if self.climb:
            self.places[self.free, RISE] = self.places[self.free, RISE].clip(_LEAST_HEIGHT_M**2)
        self.places[self.taped, RISE] = self._taped_rises
        ranges = np.flatnonzero(factors["model"] == RANGE)
        own, states = factors["group"][ranges], (first + 3 * (np.cumsum(self.free) - 1)) * self.free
        factors["values"][ranges, BEACON : BEACON + 3], factors["unused"][ranges] = (
            self.positions()[own],
            ~self.in_use[own],
        )
        slopes = np.ones(self.places.shape)
        slopes[:, RISE] = 0.5 / np.sqrt(self.places[:, RISE].clip(_LEAST_HEIGHT_M**2))
        factors["target"][ranges], factors["target_slopes"][ranges] = states[own], slopes[own]
        sigmas = np.tile([self.reach, self.reach, self.climb * self.reach**2], (len(self.free), 1))
        sigmas[self.taped, RISE] = 0
        if self.bounded:
            sigmas *= _STEP_SHARE
            sigmas[self._lowest, RISE] = 0
        return np.array([np.zeros(3 * self.free.sum()), sigmas[self.free].ravel() ** 2])

    def move(self, mean: Array, covariance: Array, pull: Array) -> bool:
        moved, free = self.places[self.free] + mean.reshape(-1, 3), np.flatnonzero(self.free)
        if self.bounded and len(sunk := free[(moved[:, RISE] < 0) & ~self._lowest[free]]):
            self._lowest[sunk], self.places[sunk, RISE] = True, 0.0
            return False
        self.places[free], self._lowest[free] = moved, self._lowest[free] & (pull[RISE::3] <= 0)
        return True

    def plane_covariances(self, covariance: Array, pivots: Array) -> Array:
        """Of each x and y, from the `covariance` of all that are free.

        With fewer than two `pivots` to fix the frame, they leave out moves of the whole map.
        """
        count, blocks = int(self.free.sum()), np.zeros((len(self.free), 2, 2))
        if len(pivots) < 2 and count > 1:
            turns = rotated(self.places[self.free, :2] - pivots[:, :2].sum(0), math.pi / 2).reshape(-1, 1)
            moves = turns if len(pivots) else np.hstack([turns, np.tile(np.eye(2), (count, 1))])
            weight = 1 / np.maximum(covariance.diagonal(), 4 * np.median(covariance.diagonal()))
            project = np.eye(len(moves)) - moves @ np.linalg.pinv(moves.T * weight @ moves) @ (moves.T * weight)
            covariance = project @ covariance @ project.T
        blocks[self.free] = np.einsum("ninj->nij", covariance.reshape(count, 2, count, 2))
        return blocks
