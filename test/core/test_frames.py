import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.frames import FrameTree, MapFrame, planar
from tracking_nodes.core.geometry import between, compose, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import PoseEstimate, Track, Transform

poses = st.tuples(*[st.floats(-3, 3)] * 3)


def frames(*links):
    tree, health = FrameTree(), Health()
    for link in links:
        tree.add(link, static=link.time == 0)
    return MapFrame("world", health, tree), health


@given(poses, poses, poses, poses)
def test_a_pose_follows_the_tree_up_and_down(world, odom, camera, seen):
    links = ("earth", "world", world), ("/earth", "odom", odom), ("odom", "camera", camera)
    placer, _ = frames(*(Transform(10, *link) for link in links))
    placed = placer.place(PoseEstimate(10, *seen, np.eye(3), "camera"), "pose")
    x, y, yaw = between(world, compose(odom, compose(camera, seen)))
    assert (placed.x, placed.y, wrap(placed.yaw - yaw)) == pytest.approx((x, y, 0), abs=1e-9)
    assert placed.frame == "world"


def test_a_tracks_velocity_and_covariance_turn_with_the_transform_of_its_time():
    placer, _ = frames(*(Transform(time, "world", "odom", (time, 0, math.pi / 2)) for time in (9, 10, 11)))
    track = placer.place(Track(10.2, 1, 0, 0.5, 0, np.diag([4, 1, 9, np.inf]), "radar", "odom"), "target")
    assert (track.x, track.y, track.vx, track.vy) == pytest.approx((10.2, 1, 0, 0.5))
    assert track.covariance.diagonal()[[0, 1, 3]] == pytest.approx([1, 4, 9])


def test_an_upside_down_frame_mirrors():
    placer, _ = frames(Transform(0, "world", "ceiling", (0, 0, 0), z=3, roll=math.pi))
    assert placer.place(PoseEstimate(5, 1, 2, 0.5, np.eye(3), "ceiling"), "pose").pose == pytest.approx((1, -2, -0.5))


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ((), "no recent transform"),
        ((Transform(2, "world", "odom", (0, 0, 0)),), "no recent transform"),
        ((Transform(0, "world", "odom", (math.nan, 0, 0)),), "no recent transform"),
        ((Transform(0, "odom", "a", (0, 0, 0)), Transform(0, "a", "odom", (0, 0, 0))), "no recent transform"),
        ((Transform(0, "world", "odom", (0, 0, 0), roll=1.5),), "not level"),
    ],
)
def test_what_cannot_be_transformed_is_refused_with_the_cause(links, cause):
    placer, health = frames(*links)
    assert placer.place(Track(10, 0, 0, 0, 0, np.eye(4), frame="odom"), "target") is None
    assert cause in health.warnings["frame target"]
    for name in ("world", "/world", ""):
        assert placer.place(Track(10, 1, 0, 0, 0, np.eye(4), frame=name), "target").x == 1
    assert (health.warnings, health.counts) == ({}, {"in another frame on target": 1})


def test_a_turn_is_interpolated_the_short_way_and_a_restarted_clock_begins_anew():
    tree = FrameTree()
    for time, yaw in ((10, 3.0), (11, -3.0), (10.9, 0.0)):
        tree.add(Transform(time, "odom", "base", (time, 0, yaw)))
    assert planar(tree.lookup("odom", "base", 10.25)) == pytest.approx((10.25, 0, 3 + (math.tau - 6) / 4))
    assert planar(tree.lookup("odom", "base", 12)) == pytest.approx((11, 0, -3))
    tree.add(Transform(1, "odom", "base", (7, 0, 0)))
    assert planar(tree.lookup("odom", "base", 1)) == pytest.approx((7, 0, 0))
    assert tree.lookup("odom", "base", 11) is None
