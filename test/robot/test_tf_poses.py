import math

import numpy as np
import pytest
from support.bench import Bench

from tracking_nodes.core.geometry import compose
from tracking_nodes.core.records import StampedCommand, Transform, Transforms
from tracking_nodes.robot.nodes.guard import Guard
from tracking_nodes.robot.nodes.tf_poses import TfPoses

ORIGIN = (1.0, -1.0, math.pi / 2)


def run(bench, seconds, amcl_until=math.inf, wheels_until=math.inf, each_step=lambda now: None):
    """AMCL at 5 Hz and stamped 1 s ahead, wheels at 50 Hz, and a person whom the robot sees walk along the map's x."""
    for step in range(round(seconds * 50)):
        now, links = 100 + step / 50, []
        if step % 10 == 0 and now < amcl_until:
            links.append(Transform(now + 1, "map", "odom", ORIGIN))
        if now < wheels_until:
            links.append(Transform(now, "odom", "base_link", (0.1 * (now - 100), 0, 0)))
            links.append(Transform(now, "base_link", "person", (2 - 0.1 * (now - 100), -0.5 * (now - 100), 0)))
        bench.send("/tf", Transforms(now, tuple(links)))
        each_step(now)


def test_the_pose_and_the_track_follow_the_chain_at_a_limited_rate():
    bench = Bench(TfPoses, pose_frame="base_link", target_frame="person")
    run(bench, 4)
    pose, track = bench.sent["tf_pose"][-1], bench.sent["tf_target"][-1]
    assert pose.time > 103.9
    assert pose.pose == pytest.approx(compose(ORIGIN, (0.1 * (pose.time - 100), 0, 0)))
    assert (track.x, track.y, track.vx, track.vy) == pytest.approx((1 + 0.5 * (track.time - 100), 1, 0.5, 0))
    assert np.diff([each.time for each in bench.sent["tf_pose"]]).min() >= 0.04


def test_a_static_target_is_repeated_but_a_static_robot_is_refused():
    bench = Bench(TfPoses, pose_frame="dock", target_frame="dock")
    bench.send("/tf_static", Transforms(1, (Transform(0, "map", "dock", (2, 1, 0)),)))
    for now in range(100, 110):
        bench.tick(now)
    assert [(each.time, each.x, each.vx) for each in bench.sent["tf_target"]] == [
        (now, 2, 0) for now in range(100, 110)
    ]
    assert not bench.sent["tf_pose"]
    assert "cannot be a robot's" in bench.component.health.warnings["pose_frame"]


@pytest.mark.parametrize(
    ("fault", "last", "cause"),
    [
        ({"amcl_until": 102}, 103.8, "map → odom on /tf is no longer renewed"),
        ({"wheels_until": 102}, 102, "base_link on /tf is no longer renewed"),
        ({"amcl_until": 0}, None, "does not join map and base_link"),
    ],
)
def test_the_guard_drives_on_tf_alone_and_stops_when_a_transform_does(fault, last, cause):
    bench, guard = Bench(TfPoses, pose_frame="base_link"), Bench(Guard)

    def drive(now):
        while bench.sent["tf_pose"]:
            guard.send("pose", bench.sent["tf_pose"].pop(0), now)
        guard.send("command", StampedCommand(now, 0.1, 0))

    run(bench, 10, **fault, each_step=drive)
    moving = [each.time for each in guard.sent["cmd_vel"] if each.v]
    assert (moving[-1] == pytest.approx(last + 0.2, abs=0.1)) if last else not moving
    assert cause in bench.component.health.warnings["pose_frame"]
