import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tracking_nodes.core.arena import wall_distance
from tracking_nodes.core.geometry import drive
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.core.room import Room
from tracking_nodes.robot.collision_avoidance import Limits, mapped_hazards, neighbour, safe_speed

LIMITS = Limits(
    arena=(-2, -2, 2, 2),
    obstacle_discs=(1, 1, 0.2),
    obstacle_polygons=(-1, -1, 0, -1, 0, 0, -0.2, -0.8, -1, -1),
    robot_radius=0.25,
)
(MARGINS,) = LIMITS.margins()
EXACT = np.zeros((3, 3))


def room_left(x, y):
    return min(wall_distance(LIMITS.arena, x, y), *(each.distance(x, y) for each in LIMITS.fixed_obstacles)) - 0.35


@given(*[st.floats(-limit, limit) for limit in (1.65, 1.65, 4, 1, 1.5)], st.floats(0, 1))
def test_driving_on_and_then_braking_ends_short_of_walls_and_obstacles(x, y, yaw, wanted, w, age):
    estimate = PoseEstimate(0, x, y, yaw, EXACT)
    v, _ = safe_speed(wanted, w, mapped_hazards(estimate, Room(LIMITS), MARGINS, 5), MARGINS, age)
    assert abs(v) <= abs(wanted)
    assume(room_left(x, y) >= 0)
    pose, step = estimate.pose, 0.01
    for time in np.arange(step / 2, 3.5, step):
        speed = max(0, abs(v) - LIMITS.max_acceleration * max(0, time - LIMITS.reaction_time - age))
        pose = drive(pose, math.copysign(speed, v) * step, w * step)
        assert room_left(*pose[:2]) >= -1e-3


@pytest.mark.parametrize(("wanted", "yaw_variance", "allowed"), [(0.3, 0, 0), (-0.3, 0, -0.3), (-0.3, 1.0, 0)])
def test_inside_the_margin_a_robot_may_only_leave_and_only_if_it_knows_its_heading(wanted, yaw_variance, allowed):
    pose = PoseEstimate(0, 0, 0, 0, np.diag([0, 0, yaw_variance]))
    hazard = neighbour("peer", pose, Track(0, 0.55, 0, 0, 0, np.zeros((4, 4))), 0, MARGINS)
    assert safe_speed(wanted, 0, [hazard], MARGINS)[0] == allowed


def test_uncertainty_and_an_oncoming_peer_take_room():
    def clearance(sigma, vx):
        track = Track(0, 2.0025, 0, vx, 0, np.eye(4) * sigma**2)  # 2.5 mm is what it can gain in its age of 0.1 s
        return neighbour("peer", PoseEstimate(0, 0, 0, 0, EXACT), track, 0.1, MARGINS).clearance

    assert clearance(0, 0.5) == pytest.approx(1.4)
    assert clearance(0.1, 0) == pytest.approx(1.1)
    assert clearance(0, -0.5) == pytest.approx(1.4 - 0.05 - 0.2 - 0.25)


@pytest.mark.parametrize("timeout", ["command_timeout", "input_timeout"])
def test_the_margins_follow_from_the_timeouts_and_the_radius(timeout):
    usual, runaway = Limits(robot_radius=0.41, firmware_watchdog=2, **{timeout: 4}).margins()
    assert (usual.reaction_time, runaway.reaction_time, usual.separation) == pytest.approx((4.1, 6, 0.92))
