import math

import numpy as np
import pytest
from support.bench import Bench

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Flag, PoseEstimate, StampedCommand, Text, Track
from tracking_nodes.robot.nodes.guard import Guard

PEER = "/peer/track"


def drive(guard, start, end, without="", sigma=0.02, peer_sigma=0.02, v=0.3, w=0.0, x=0.0):
    """Inputs at 10 Hz and the watchdog at 20 Hz; returns the last `cmd_vel`."""
    for step in range(round(start * 20), round(end * 20)):
        time = step / 20
        inputs = {
            PEER: Track(time, 0, 2.5, 0, 0, np.eye(4) * peer_sigma**2),
            "pose": PoseEstimate(time, x, 0, 0, np.eye(3) * sigma**2),
            "command": StampedCommand(time, v, w),
        }
        for topic, record in inputs.items():
            if step % 2 == 0 and topic != without:
                guard.send(topic, record)
        guard.tick(time)
    return guard.sent["cmd_vel"][-1]


@pytest.fixture
def guard():
    bench = Bench(Guard, peers=[PEER])
    assert drive(bench, 0, 2).v == pytest.approx(0.3)
    return bench


def test_speed_and_acceleration_are_limited(guard):
    last = drive(guard, 2, 4, v=-1e308, w=50)
    assert (last.v, last.w) == pytest.approx((-0.5, 1.5))
    time, v, w = np.array([(each.time, each.v, each.w) for each in guard.sent["cmd_vel"]]).T
    assert (abs(np.diff(v)) <= 0.5 * np.diff(time) + 1e-9).all()
    assert (abs(np.diff(w)) <= 3.0 * np.diff(time) + 1e-9).all()


@pytest.mark.parametrize("silent", ["command", "pose", PEER])
def test_a_silent_input_stops_the_robot_within_300_ms_and_its_return_restarts_it(guard, silent):
    last_heard = 1.9
    drive(guard, 2, 3, without=silent)
    assert all(each.v == each.w == 0 for each in guard.sent["cmd_vel"] if each.time >= last_heard + 0.29)
    assert guard.sent["cmd_vel"][-1].time > 2.8
    assert silent in guard.sent["guard_state"][-1].value
    assert drive(guard, 3, 5).v == pytest.approx(0.3)


@pytest.mark.parametrize(
    "fault",
    [{"sigma": 0.5}, {"peer_sigma": 0.5}, {"sigma": math.nan}, {"x": math.inf}, {"v": math.nan}, {"w": math.inf}],
)
def test_uncertain_or_broken_input_stops_the_robot(guard, fault):
    last = drive(guard, 2, 2.2, **fault)
    assert last.v == last.w == 0


def test_a_wall_stops_driving_but_not_turning(guard):
    last = drive(guard, 2, 3, x=3.72, w=0.5)
    assert (last.v, last.w) == (0, 0.5)


def test_the_emergency_stop_holds_until_released(guard):
    guard.send("/emergency_stop", Flag(2.0, True))
    assert guard.sent["cmd_vel"][-1].v == 0
    with pytest.raises(InputError, match="still true"):
        guard.call("release")
    guard.send("/emergency_stop", Flag(2.0, False))
    assert drive(guard, 2, 4).v == 0
    guard.call("release")
    assert drive(guard, 4, 6).v == pytest.approx(0.3)


def test_the_end_of_the_run_stops_the_robot(guard):
    guard.send("/finished", Text(2.0, "time"))
    assert drive(guard, 2, 3).v == 0


def test_the_last_word_is_zero(guard):
    guard.component.stop()
    assert guard.sent["cmd_vel"][-1].v == 0


def test_with_a_watchdog_the_robot_could_run_away_and_still_miss_the_wall():
    gap = 1.0
    usual, wary = (
        drive(Bench(Guard, peers=[PEER], firmware_watchdog=seconds), 0, 3, v=1, x=4 - gap).v for seconds in (0, 2)
    )
    assert usual == pytest.approx(0.5)
    assert 2.3 * wary + wary**2 / (2 * 0.5) == pytest.approx(gap - 0.41 - 2 * 0.02)


def test_a_held_guard_drives_only_after_release():
    guard = Bench(Guard, peers=[PEER], held=True)
    assert drive(guard, 0, 1).v == 0
    guard.call("release")
    assert drive(guard, 1, 2).v > 0
