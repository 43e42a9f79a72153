"""An evader that looks some metres ahead, so that it uses its speed to slip past pursuers and keeps out of corners.

The weights were chosen by trial, so that at 0.45 m/s it usually escapes classical pursuers at 0.3 m/s.
"""

from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, wrap
from tracking_nodes.core.obstacles import Point
from tracking_nodes.core.room import Room

_DISTANCES_M = 0.4 * np.arange(1, 11)
_DETOUR_M_PER_RAD = 0.2
"""The way that a turn costs."""
_SAFE_LEAD_M, _AMPLE_LEAD_M, _AMPLE_ROOM_M = 1.4, 3.0, 2.0
_NEAR_WALL_M, _AT_WALL_M = 0.7, 0.45
_LEAD_WEIGHT, _ROOM_WEIGHT, _DANGER_WEIGHT, _WALL_WEIGHT, _TURN_WEIGHT = 0.5, 0.5, 4.0, 3.0, 0.1
_OUT_OF_REACH = 100.0


def dodging_merits(pose: Pose, courses: Array, threats: Sequence[Point], speed_ratio: float, room: Room) -> Array:
    """For each course, the merit of the best place along it. `speed_ratio` is the pursuers' speed over the evader's.

    The lead at a place is how far the nearest pursuer would still be if it drove straight there.
    """
    places = complex(*pose[:2]) + np.exp(1j * courses)[:, None] * _DISTANCES_M
    turns = np.abs(wrap(courses - pose[2]))[:, None]
    nearest = np.abs(places[..., None] - [complex(*each) for each in threats]).min(axis=-1)
    lead = nearest - speed_ratio * (_DISTANCES_M + _DETOUR_M_PER_RAD * turns)
    x_min, y_min, x_max, y_max = room.arena
    room_x = np.minimum(places.real - x_min, x_max - places.real)
    room_y = np.minimum(places.imag - y_min, y_max - places.imag)
    to_wall = np.minimum(room_x, room_y)
    if not room.is_empty:
        free = room.free_distances(*pose[:2], courses, _DISTANCES_M[-1] + _NEAR_WALL_M)
        to_wall = np.minimum(to_wall, free[:, None] - _DISTANCES_M)
    merits = (
        _LEAD_WEIGHT * np.minimum(lead, _AMPLE_LEAD_M)
        + _ROOM_WEIGHT * (np.minimum(room_x, _AMPLE_ROOM_M) + np.minimum(room_y, _AMPLE_ROOM_M))
        - _DANGER_WEIGHT * np.maximum(0, _SAFE_LEAD_M - np.minimum.accumulate(lead, axis=1))
        - _WALL_WEIGHT * np.maximum(0, _NEAR_WALL_M - to_wall)
        - _OUT_OF_REACH * (to_wall < _AT_WALL_M)
        - _TURN_WEIGHT * turns
    )
    best: Array = merits.max(axis=1)
    return best
