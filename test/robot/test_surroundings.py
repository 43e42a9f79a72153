"""Simulated sonar and contact, and the scores that use the body."""

import math

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from tracking_nodes.core.geometry import compose, wrap
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Odometry
from tracking_nodes.robot.nodes._detours import SensingDetours
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.reports import safety
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings
from tracking_nodes.robot.simulation.surroundings import Surroundings
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

ROOM = RoomSettings((-2, -2, 2, 2), (1, 1, 0.3), (-1.5, 0.5, -1, 1), (0, -1.5, 1, -1.2, 0.2, -0.9, 0, -1.5))
SURFACES = np.vstack([np.linspace(line[:-1], line[1:], 800).reshape(-1, 2) for line in ROOM.outlines()])
HALF_SPACING = 0.0026
"""Of those points, so the one next to where a beam's edge meets a wall lies at most so far outside the beam."""


@given(st.floats(-1.6, 1.6), st.floats(-1.6, 1.6), st.floats(-4, 4))
@example(-0.701171875, -0.119140625, 1.96)  # the edge of a beam grazes a wall
def test_each_sonar_hears_the_nearest_point_in_its_beam(x, y, yaw):
    assume(min(each.distance(x, y) for each in ROOM.fixed_obstacles) > 0.31)
    for index, heard in Surroundings(ROOM, DX).pings((x, y, yaw)):
        *place, direction = compose((x, y, yaw), DX.sonar_mounts()[index])
        dx, dy = (SURFACES - place).T
        distance = np.hypot(dx, dy)
        beside_beam = distance * (abs(wrap(np.arctan2(dy, dx) - direction)) - math.radians(7.5))
        least, most = (min(5, distance[beside_beam <= margin].min()) for margin in (HALF_SPACING, 0))
        assert least - 0.01 <= heard <= most + 0.01


@given(st.floats(-1.6, 1.6), st.floats(-1.6, 1.6), st.floats(-4, 4))
def test_each_laser_beam_crosses_free_space_and_ends_on_a_surface(x, y, yaw):
    assume(min(each.distance(x, y) for each in ROOM.fixed_obstacles) > 0.31)
    settings = LaserSettings(True, (0.2, 0.1, 1), 270, 19, laser_range_min=0.5, laser_range_max=2.5, laser_noise=0)
    scan = Laser(settings, "", np.random.default_rng(0)).scan(0, (x, y, yaw), Surroundings(ROOM, DX))
    *place, direction = compose((x, y, yaw), settings.laser_mount)
    for angle, measured in zip(direction + np.radians(np.linspace(-135, 135, 19)), scan.ranges, strict=True):
        along, across = (
            (SURFACES - place) @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
        ).T
        touched = along[(abs(across) <= HALF_SPACING) & (along > 0)]
        if math.isfinite(measured):
            assert 0.5 <= measured <= 2.5
            assert abs(touched - measured).min() < 0.01
        elif measured < 0:
            assert touched.min() < 0.51
        for distance in np.arange(0, min(max(measured, 0), 2.5) - 0.01, 0.1):
            point = compose((*place, angle), (distance, 0, 0))[:2]
            assert max(map(abs, point)) <= 2
            assert min(each.distance(*point) for each in ROOM.fixed_obstacles) > -1e-6


@pytest.fixture
def blind_behaviour(monkeypatch):
    """It would otherwise plan round the box, and leave the guard nothing to do."""
    monkeypatch.setattr(SensingDetours, "_on_reading", lambda self, reading: None)


@pytest.mark.parametrize("sonar", [True, False])
def test_an_unlisted_box_stops_the_robot_by_sonar_or_else_by_its_bumper(sonar, blind_behaviour):
    values = {"simulator.obstacle_boxes": "-1,-2,0,-1", "evasion": "line", "duration": 15, "sonar": sonar}
    recording = run_offline(scenario := load_scenario("localization", values))
    score, end = safety(scenario, recording), recording["/robot/truth"][-1]
    states = " ".join(each.value for each in recording["/robot/guard_state"])
    assert (score["hit_obstacle"], "bumper" in states, "on sonar" in states) == (not sonar, not sonar, sonar)
    assert -1 - end.x == pytest.approx(0.41 if sonar else 0.21, abs=0.04)


def test_an_unlisted_box_stops_the_robot_by_laser(blind_behaviour):
    values = {"simulator.obstacle_boxes": "-1,-2,0,-1", "evasion": "line", "duration": 15}
    recording = run_offline(load_scenario("localization", values | {"laser": True, "laser_mount": "0.2,0,0.5"}))
    assert any("on scan" in each.value for each in recording["/robot/guard_state"])
    assert -1 - recording["/robot/truth"][-1].x == pytest.approx(0.41, abs=0.04)


@pytest.mark.parametrize(
    ("pursuer", "evader", "model", "accident", "gap"),
    [
        ((3.72, 0, 0), (0, 0, 0), "p3dx", None, 0.07),
        ((3.72, 0, math.pi), (0, 0, 0), "p3dx", "left_arena", -0.021),
        ((3.72, 0, 0), (0, 0, 0), "p3at", "left_arena", -0.033),
        ((0.45, 0, math.pi), (0, 0, 0), "p3dx", None, 0.03),
        ((0.58, 0, 0), (0, 0, math.pi), "p3dx", "collision", 0),
        ((0, 1.21, -math.pi / 2), (0, -1, 0), "p3dx", "hit_obstacle", -0.011),
    ],
)
def test_scores_use_the_body(pursuer, evader, model, accident, gap):
    values = {"backend": "emulated", "emulated_model": model, "obstacle_discs": "0,2,0.5"}
    recording = Recording()
    for name, pose in (("pursuer", pursuer), ("evader", evader)):
        recording[f"/{name}/truth"].append(Odometry(0, *pose))
    score = safety(load_scenario("pursuit", values), recording)
    assert [name for name, value in score.items() if value is True] == [accident] * bool(accident)
    assert score["min_clearance_m"] == pytest.approx(gap, abs=1e-3)
