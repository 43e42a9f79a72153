"""The outline of a robot that is not round: how near things are to it, and how far its corners swing in a turn.

Points are complex numbers in the robot's frame, with x ahead.
"""

import math
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array

MOST_CORNERS = 64
_FARTHEST_M = 5.0
_EXAMPLE = '"[[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]"'


class Footprint:
    """The convex hull of the corners, which are given as x and y in turn, in metres."""

    def __init__(self, numbers: Sequence[float]) -> None:
        from scipy.spatial import ConvexHull, QhullError

        if len(numbers) % 2 or not 6 <= len(numbers) <= 2 * MOST_CORNERS:
            raise InputError(
                f"footprint has {len(numbers)} numbers; give x and y of 3 to {MOST_CORNERS} corners, such as {_EXAMPLE}"
            )
        if max(map(abs, numbers)) > _FARTHEST_M:
            raise InputError(f"footprint has a corner over {_FARTHEST_M:g} m from the centre; write it in metres")
        try:
            hull = ConvexHull(np.reshape(numbers, (-1, 2)))
        except QhullError:
            raise InputError(f"the corners of footprint lie on one line; give an outline such as {_EXAMPLE}") from None
        if hull.equations[:, 2].max() > 1e-9:
            raise InputError("footprint does not enclose 0, 0; measure it from the point that the robot turns about")
        self.corners: Array = hull.points[hull.vertices] @ (1, 1j)
        self._radii, self._angles = abs(self.corners), np.angle(self.corners)
        self.reach = float(self._radii.max())

    def extent(self, bearings: Array) -> Array:
        """How far it reaches towards each bearing: its support function."""
        farthest: Array = (self._radii * np.cos(bearings[:, None] - self._angles)).max(axis=1)
        return farthest

    def gaps(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """To each segment, which may be a point: the distance, and the bearing in which that is measured.

        All of the segment lies beyond the line across that bearing. Where they overlap, the distance is at most 0.
        """
        first, last, corners = starts[:, None], ends[:, None], self.corners
        following = np.roll(corners, -1)
        to_segments = _nearest(first, last, corners) - corners
        offsets = np.hstack([to_segments, *(end - _nearest(corners, following, end) for end in (first, last))])
        shortest = offsets[np.arange(len(offsets)), abs(offsets).argmin(axis=1)]
        # Where they overlap, the shortest way between their borders does not lead outwards.
        bearings = np.angle([shortest, _nearest(starts, ends, 0j)])
        turns = np.exp(-1j * bearings)
        gaps = np.minimum((starts * turns).real, (ends * turns).real) - [self.extent(each) for each in bearings]
        return gaps.max(axis=0), np.where(gaps[0] >= gaps[1], *bearings)

    def swing(self, bearings: Array, least: Array, most: Array) -> Array:
        """How much farther it reaches towards each bearing, at worst, when turned by between `least` and `most`."""
        middle, half = (least + most)[:, None] / 2, (most - least)[:, None] / 2
        apart = abs((bearings[:, None] - self._angles - middle + math.pi) % math.tau - math.pi)
        farther: Array = (self._radii * np.cos((apart - half).clip(0))).max(axis=1) - self.extent(bearings)
        return farther

    def free_turn(self, bearings: Array, rooms: Array, sense: float) -> Array:
        """The angle that it can turn, left for a positive `sense`, before it reaches `rooms` metres farther."""
        limits = (self.extent(bearings) + rooms.clip(0))[:, None]
        apart = (math.copysign(1, sense) * (bearings[:, None] - self._angles)) % math.tau
        angles = apart - np.arccos((limits / np.maximum(self._radii, 1e-9)).clip(-1, 1))
        least: Array = np.where(self._radii > limits, angles.clip(0), math.inf).min(axis=1)
        return least


def _nearest(start: Array, end: Array, point: Array | complex) -> Array:
    """On the segment from `start` to `end`. All three broadcast."""
    along = end - start
    share = ((point - start) * along.conjugate()).real / np.maximum(abs(along) ** 2, 1e-18)
    nearest: Array = start + share.clip(0, 1) * along
    return nearest
