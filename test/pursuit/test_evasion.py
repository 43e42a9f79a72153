import math

import numpy as np
import pytest

from tracking_nodes.core.arena import wall_distance
from tracking_nodes.core.geometry import drive
from tracking_nodes.pursuit.evasion import Evasion, EvasionSettings


def path(seconds, threats=(), **values):
    evasion, poses = Evasion(EvasionSettings(**values), np.random.default_rng(1)), [(0.0, 0.0, 0.0)]
    for _ in range(10 * seconds):
        v, w = evasion.steer(poses[-1], 0.1, threats)
        poses.append(drive(poses[-1], v / 10, w / 10))
    return np.array(poses)[:, :2]


def test_line_and_circle():
    assert path(10, evasion="line")[-1] == pytest.approx((2, 0))
    assert np.hypot(*(path(60, evasion="circle") - (0, 1.5)).T) == pytest.approx(1.5)


def test_waypoints_are_visited_in_turn():
    points = path(40, evasion="waypoints", waypoints=(1, 1, -1, 1, 0, -1))
    arrivals = [np.argmax(np.hypot(*(points - each).T) < 0.25) for each in ((1, 1), (-1, 1), (0, -1))]
    assert 0 < arrivals[0] < arrivals[1] < arrivals[2]


@pytest.mark.parametrize("evasion", ["random", "flee", "dodge"])
def test_free_motion_keeps_off_the_walls(evasion):
    points = path(200, [(0.5, 0.1)], evasion=evasion)
    assert min(wall_distance((-4, -3, 4, 3), *point) for point in points) > 0.35
    assert max(math.dist(point, (0.5, 0.1)) for point in points) > 3
