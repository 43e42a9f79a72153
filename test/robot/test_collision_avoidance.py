import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.arena import wall_distance
from tracking_nodes.core.geometry import drive
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.robot.collision_avoidance import Limits, neighbour, safe_speed, walls

LIMITS = Limits(arena=(-1, -1, 1, 1))
EXACT = np.zeros((3, 3))


@given(st.floats(-0.74, 0.74), st.floats(-0.74, 0.74), st.floats(-4, 4), st.floats(-1, 1), st.floats(-1.5, 1.5))
def test_driving_on_and_then_braking_ends_short_of_the_walls(x, y, yaw, wanted, w):
    estimate = PoseEstimate(0, x, y, yaw, EXACT)
    v, _ = safe_speed(wanted, w, estimate, walls(estimate, LIMITS), LIMITS)
    assert abs(v) <= abs(wanted)
    pose, step = estimate.pose, 0.005
    for time in np.arange(step / 2, 3, step):
        speed = max(0, abs(v) - LIMITS.max_acceleration * max(0, time - LIMITS.reaction_time))
        pose = drive(pose, math.copysign(speed, v) * step, w * step)
        assert wall_distance(LIMITS.arena, *pose[:2]) >= LIMITS.robot_radius - 1e-3


@pytest.mark.parametrize(("wanted", "yaw_variance", "allowed"), [(0.3, 0, 0), (-0.3, 0, -0.3), (-0.3, 1.0, 0)])
def test_inside_the_margin_a_robot_may_only_leave_and_only_if_it_knows_its_heading(wanted, yaw_variance, allowed):
    pose = PoseEstimate(0, 0, 0, 0, np.diag([0, 0, yaw_variance]))
    hazard = neighbour("peer", pose, Track(0, 0.55, 0, 0, 0, np.zeros((4, 4))), 0, LIMITS)
    assert safe_speed(wanted, 0, pose, [hazard], LIMITS)[0] == allowed


def test_uncertainty_and_an_oncoming_peer_take_room():
    def clearance(sigma, vx):
        track = Track(0, 2, 0, vx, 0, np.eye(4) * sigma**2)
        return neighbour("peer", PoseEstimate(0, 0, 0, 0, EXACT), track, 0.1, LIMITS).clearance

    assert clearance(0, 0.5) == pytest.approx(1.4)
    assert clearance(0.1, 0) == pytest.approx(1.1)
    assert clearance(0, -0.5) == pytest.approx(1.4 - 0.05 - 0.2 - 0.25)
