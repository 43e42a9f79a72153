import math
from pathlib import Path

import numpy as np
import pytest

from tracking_nodes.bearings.path_following import follow
from tracking_nodes.core.geometry import drive
from tracking_nodes.pursuit.evasion import Evasion, EvasionSettings
from tracking_nodes.robot.detours import Detours, DetourSettings
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

CUP = (-1, -1, 1, -1, 1, 1, -1, 1, -1, 0.8, 0.8, 0.8, 0.8, -0.8, -1, -0.8, -1, -1)


def path(steer, start, seconds):
    poses = [start]
    for step in range(seconds * 10):
        v, w = steer(step / 10, poses[-1])
        poses.append(drive(poses[-1], min(v, 0.45) / 10, max(-1.5, min(w, 1.5)) / 10))
    return np.array(poses)[:, :2]


def least_distance(settings, places):
    return min(each.distance(*place) for each in settings.fixed_obstacles for place in places)


@pytest.mark.parametrize("law", ["classical", "constant_bearing", "motion_camouflage"])
def test_each_law_captures_past_three_boxes(law):
    scenario = load_scenario(str(Path(__file__).parents[2] / "examples" / "boxes.yaml"), {"law": law})
    score = scenario.builder.score(scenario, run_offline(scenario))
    assert score["captured"]
    assert score["min_clearance_m"] > 0.1
    assert len(scenario.options.outlines(scenario.nodes)) == 4


@pytest.mark.parametrize("evasion", ["line", "circle", "waypoints", "random", "flee", "dodge"])
def test_an_evader_keeps_moving_and_keeps_clear(evasion):
    values = {"obstacle_boxes": (-0.5, -2, 0.5, -0.5), "obstacle_discs": (2.5, 1.5, 0.3), "arena": (-5, -5, 30, 5)}
    settings = EvasionSettings(evasion=evasion, speed=0.3, **values)
    behaviour = Evasion(settings, np.random.default_rng(0))
    places = path(lambda _, pose: behaviour.steer(pose, 0.1, [(-4, -1.5)]), (-1.7, -1.5, 0), 70)
    assert least_distance(settings, places) > 0.5
    assert np.hypot(*np.diff(places, axis=0).T).sum() > 12
    if evasion == "waypoints":  # the second lies inside the disc
        assert np.hypot(*(places - (-2.5, 1.5)).T).min() < 0.3


def test_a_path_follower_finds_the_way_out_of_a_cup_and_rejoins_its_path():
    settings = DetourSettings(obstacle_polygons=CUP)
    detours, points = Detours(settings), np.array([(0, 0, 0, 0), (15, 3, 0, 0), (60, 3, 0, 0)], float)
    places = path(lambda time, pose: follow(points, time, pose, detours), (0, 0, 0), 40)
    assert least_distance(settings, places) > 0.55
    assert math.dist(places[-1], (3, 0)) < 0.05
