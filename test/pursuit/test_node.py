import numpy as np
import pytest
from support.bench import Bench

from tracking_nodes.core.records import Command, PoseEstimate, Text, Track, Transform, Transforms
from tracking_nodes.pursuit.nodes.evader import Evader
from tracking_nodes.pursuit.nodes.pursuit import Pursuit


def pose(time):
    return PoseEstimate(time, 0, 0, 0, np.eye(3) * 1e-4)


def engage(bench, time, x, vx=0.0, age=0.0, sigma=0.01):
    bench.send("target", Track(time - age, x, 0, vx, 0, np.eye(4) * sigma**2), now=time)
    bench.send("pose", pose(time))
    return bench.sent["command"][-1]


def test_an_old_track_is_carried_forward_and_a_stale_one_waited_for():
    bench = Bench(Pursuit)
    assert engage(bench, 20, x=3, vx=0.2, age=1.5).v == 0.3
    assert bench.sent["pursuit_status"][-1].range == pytest.approx(3.3)
    bench.send("pose", pose(21))
    assert bench.sent["command"][-1].v == 0


@pytest.mark.parametrize("use_tf", [False, True])
def test_a_track_in_another_frame_is_transformed_or_refused(use_tf):
    bench = Bench(Pursuit, use_tf=use_tf)
    if use_tf:
        bench.send("/tf", Transforms(1, (Transform(1, "map", "odom", (1, 0, -np.pi / 2)),)))
    bench.send("target", Track(1, 0, 3, 0, 0, np.eye(4) * 1e-4, frame="odom"))
    bench.send("pose", pose(1))
    assert bench.sent["command"][-1].v == 0.3 * use_tf
    assert [each.range for each in bench.sent["pursuit_status"]] == [pytest.approx(4)] * use_tf
    assert ("in the frame 'odom', not 'map'" in str(bench.component.health.warnings)) != use_tf


def test_the_start_is_logged_only_once_the_guard_lets_the_robot_drive():
    bench, log = Bench(Pursuit), []
    bench.component.health.log_milestone = log.append
    bench.send("guard_state", Text(1, "stopped: held until released"))
    assert engage(bench, 1, x=3).v == 0.3
    assert not log
    bench.send("guard_state", Text(2, "driving"))
    engage(bench, 2, x=3)
    engage(bench, 3, x=3)
    assert log == ["started motion_camouflage pursuit, 3.00 m from the target"]


def test_capture_holds_until_resumed():
    bench = Bench(Pursuit)
    engage(bench, 1, x=0.9, sigma=0.4)
    assert not bench.sent["pursuit_status"][-1].captured
    engage(bench, 2, x=0.9)
    assert engage(bench, 3, x=3).v == 0
    assert bench.sent["pursuit_status"][-1].captured
    bench.call("resume_pursuit")
    assert engage(bench, 4, x=3).v == 0.3


def test_constant_bearing_says_when_it_falls_back():
    bench = Bench(Pursuit, law="constant_bearing")
    assert engage(bench, 1, x=3, vx=1.0).v == 0.3
    assert bench.sent["pursuit_status"][-1].fallback
    assert "classical" in bench.component.health.warnings["fallback"]


def test_teleoperation_lapses():
    bench = Bench(Evader, evasion="teleop")
    bench.send("teleop", Command(1.0, 0.2, 0.1))
    for time in (1.1, 1.6):
        bench.send("pose", pose(time))
    assert [(each.v, each.w) for each in bench.sent["command"]] == [(0.2, 0.1), (0, 0)]


def test_a_follower_keeps_further_from_a_vaguer_track_and_never_captures():
    bench = Bench(Pursuit, follow_distance=1, follow_sigmas=2)
    assert engage(bench, 1, x=1.7, sigma=0.1).v > 0
    assert engage(bench, 2, x=1.7, sigma=0.4).v == 0
    engage(bench, 3, x=0.5)
    assert not bench.sent["pursuit_status"][-1].captured
