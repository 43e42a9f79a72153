"""A localizer that is certain and wrong, beside honest odometry."""

import math

import numpy as np
import pytest
from support.ideal_base import Base
from support.samples import generator

from tracking_nodes.core.geometry import compose
from tracking_nodes.core.records import PoseEstimate

CERTAIN = np.diag([0.04**2, 0.04**2, 0.05**2])


def localizer(base, wrong):
    return {"pose": lambda _: PoseEstimate(base.now, *wrong(*base.pose), CERTAIN)}


def test_with_its_heading_reversed_a_robot_stops_short_of_the_wall_that_it_believes_behind_it():
    base = Base(arena=(-5, -5, 1.5, 5))
    base.run(120, **localizer(base, lambda x, y, yaw: (x, y, yaw + math.pi)))
    assert base.pose[0] < 1.5 - 0.31
    assert "strayed" in base.guard.component.health.warnings["standstill"]
    assert any(each.value for each in base.guard.sent["pose_doubted"])


def test_after_a_jump_the_robot_creeps_until_the_odometry_bears_the_new_pose_out():
    base = Base()
    base.run(2, **localizer(base, lambda *pose: pose))
    moved = localizer(base, lambda *pose: compose((3, 1, 2), pose))
    assert base.run(2, **moved) == 0.08
    assert base.run(6, **moved) == 0.5


@pytest.mark.parametrize("ending", ["wait", "release"])
def test_one_that_jumps_to_beside_a_wall_is_believed_after_a_wait_or_a_release(ending):
    base = Base()
    base.run(1, 0, **localizer(base, lambda *pose: pose))
    moved = localizer(base, lambda x, y, yaw: (x - 49.4, y, yaw))
    assert base.run(10, **moved) == 0
    if ending == "release":
        base.guard.call("release")
    assert base.run(9 if ending == "release" else 14, **moved) == 0.5


def test_a_heading_that_flips_at_the_wall_is_not_driven_on_even_after_a_release():
    base = Base(arena=(-5, -5, 1.5, 5))
    base.run(10, **localizer(base, lambda *pose: pose))
    flipped = localizer(base, lambda x, y, yaw: (x, y, yaw + math.pi))
    base.run(2, **flipped)
    base.guard.call("release")
    base.run(20, **flipped)
    assert base.pose[0] < 1.5 - 0.41


def test_noise_and_odometry_that_is_a_tenth_off_raise_no_doubt():
    base, random = Base(), generator(0)
    noisy = localizer(base, lambda x, y, yaw: np.add((1.1 * x, 1.1 * y, yaw), random.normal(0, (0.04, 0.04, 0.05))))
    base.run(60, 0.5, 0.3, **noisy)
    assert not any(each.value for each in base.guard.sent["pose_doubted"])
