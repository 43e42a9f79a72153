"""The guard on an ideal base, with made-up sensors."""

import math

import numpy as np
import pytest
from support.ideal_base import Base

from tracking_nodes.core.records import (
    Flag,
    Odometry,
    PoseEstimate,
    Ranges,
    StampedCommand,
    Track,
    Transform,
    Transforms,
)
from tracking_nodes.robot.messages import PioneerStatus, Scan, SonarRange

ANGLES = np.radians(np.arange(-180, 180))


def wall_scan(frame="base_link", offset=0.0, turn=0.0, sense=1):
    """Of a wall at x = 2, from a laser that sits `offset` ahead and is turned."""

    def scan(base):
        along = np.cos(base.pose[2] + turn + sense * ANGLES)
        ranges = np.where(along > 0.05, (2 - base.pose[0] - offset) / along.clip(0.05), np.inf)
        ranges[::7] = np.nan
        ranges[::11] = 0
        return Scan(base.now, frame, ANGLES[0], ANGLES[1] - ANGLES[0], ranges, 0.02, 12)

    return scan


def wall_sonar(base):
    return SonarRange(base.now, 2 - base.pose[0] - 0.2, "nose")


def status(**switches):
    usual = {"motors_enabled": True, "emergency_stop": False, "left_stalled": False, "right_stalled": False}
    return lambda base: PioneerStatus(base.now, **usual | {"front_bumpers": 0, "rear_bumpers": 0} | switches)


@pytest.mark.parametrize(
    ("values", "sensors"),
    [
        ({}, {"scan": wall_scan()}),
        ({"require_pose": False}, {"scan": wall_scan(), "odom": None, "pose": None}),
        ({}, {"scan": wall_scan("hanging", 0.1, 1.5, -1)}),
        ({}, {"sonar": wall_sonar}),
        ({"obstacle_boxes": (2, -1, 3, 1)}, {}),
        ({"obstacle_discs": (2.5, 0, 0.5)}, {}),
    ],
)
def test_the_robot_slows_stops_at_its_margin_and_backs_away(values, sensors):
    base = Base(**values)
    base.mount("nose", (0.2, 0, 0))
    base.mount("hanging", (0.1, 0, 1.5), roll=math.pi)
    assert base.run(2, **sensors) == 0.5
    assert 0 < base.run(2, **sensors) < 0.3
    assert base.run(6, **sensors) == pytest.approx(0, abs=1e-3)
    assert 2 - base.pose[0] == pytest.approx(0.41, abs=0.01)
    assert base.state.startswith("slowed by an obstacle")
    assert base.run(2, v=-0.3, **sensors) == (-0.08 if "sonar" in sensors else -0.3)  # it has none behind


def test_a_sensor_whose_mount_is_unknown_slows_the_robot_every_way_and_says_so():
    base = Base()
    base.run(10, scan=wall_scan("laser"))
    assert 0.5 < 2 - base.pose[0] < 0.8
    assert base.run(1, v=-0.3, scan=wall_scan("laser")) == pytest.approx(0, abs=1e-3)
    assert "no transform from 'base_link' to 'laser'" in str(base.guard.component.health.warnings)


def test_an_echo_within_the_radius_lets_the_robot_back_away_but_not_swing_its_tail():
    base = Base()
    base.pose = (1.75, 0, 0)
    assert (base.run(0.3, -0.1, 1, scan=wall_scan()), base.motion.w) == (-0.1, 0)
    assert (base.run(2, -0.1, 0.3, scan=wall_scan()), base.motion.w) == (-0.1, 0.3)


FAR = {
    "scan": lambda base, late=0, value=math.inf: Scan(base.now - late, "", -0.8, 0.2, np.full(9, value)),
    "sonar": lambda base, late=0, value=5.0: SonarRange(base.now - late, value, ""),
    "odom": lambda base, late=0, value=0.0: Odometry(base.now - late, base.pose[0], value, 0),
}


@pytest.mark.parametrize("topic", FAR)
@pytest.mark.parametrize("fault", ["silent", "late", "NaN"])
def test_a_sensor_that_was_heard_and_fails_stops_the_robot_until_it_is_back(topic, fault):
    good, base = FAR[topic], Base()
    bad = {"silent": None, "late": lambda base: good(base, late=3), "NaN": lambda base: good(base, value=math.nan)}
    assert base.run(2, **{topic: good}) == 0.5
    assert base.run(0.6, **{topic: bad[fault]}) == 0
    assert base.state == (f"stopped: {topic} is 3.00 s late" if fault == "late" else f"stopped: no fresh {topic}")
    assert base.run(0.2, **{topic: good}) > 0


def test_one_silent_transducer_or_a_required_sensor_that_was_never_heard_stops_the_robot():
    base = Base(required_sensors="sonar")
    assert base.run(1) == 0
    assert base.run(0.1, sonar=lambda base: SonarRange(base.now, 5, "left")) > 0
    assert base.run(2.2, sonar=FAR["sonar"]) == 0
    assert base.state == "stopped: no fresh sonar from 'left'"


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("contact", ["bumper", "stall"])
def test_a_contact_stops_the_robot_at_once_and_it_may_only_back_straight_off(contact, way):
    base = Base()
    pressed = status(**{"left_stalled" if contact == "stall" else f"{'front' if way > 0 else 'rear'}_bumpers": 1})
    base.run(2, 0.3 * way, pioneer_status=status())
    stuck = Odometry(0, *base.pose)
    held = {"odom": lambda base: Odometry(base.now, *stuck.pose)}
    assert base.run(0.1, 0.3 * way, pioneer_status=pressed, **held) == 0
    assert contact in base.state
    after = status() if contact == "stall" else pressed
    for v in (0.3 * way, 0):
        assert (base.run(3, v, 1, pioneer_status=after, **held), base.motion.w) == (0, 0)
    base.pose = stuck.pose
    assert (base.run(0.2, -0.1 * way, 1, pioneer_status=after), base.motion.w) == (pytest.approx(-0.1 * way), 0)
    base.run(1, -0.1 * way, pioneer_status=after)
    assert base.run(2, 0.3 * way, pioneer_status=status()) == 0.3 * way


@pytest.mark.parametrize(("v", "w"), [(0.5, 0), (0.02, 0), (0, 1)])
@pytest.mark.parametrize("seconds_before", [0, 2])
def test_motion_that_the_odometry_does_not_show_stops_the_robot_until_it_shows_or_a_release(v, w, seconds_before):
    base = Base()
    base.run(seconds_before, v, w)
    frozen = base.pose
    stuck = {"odom": lambda base: Odometry(base.now, *np.add(frozen, 0.001 * math.sin(30 * base.now)))}
    assert (base.run(30, v, w, **stuck), base.motion.w) == (0, 0)
    assert math.dist(base.pose[:2], frozen[:2]) < 0.26
    assert "odometry does not show" in base.state
    assert base.guard.sent["pose_doubted"][-1].value
    base.guard.call("release")
    assert base.run(0.1, v, w, **stuck) or base.motion.w
    assert (base.run(30, v, w, **stuck), base.motion.w) == (0, 0)
    assert (base.run(2, v, w), base.motion.w) == (v, w)


def test_after_frozen_odometry_a_robot_that_has_ranges_waits_for_them():
    base, ranges = Base(), {"ranges": lambda base: Ranges(base.now, ())}
    base.run(2, **ranges)
    frozen = base.pose
    base.run(2, odom=lambda base: Odometry(base.now, *frozen))
    assert base.run(10) == 0
    assert "ranges have not yet confirmed" in base.state
    assert base.run(3.5, **ranges) == 0.5


def test_odometry_that_lags_or_has_only_a_twist_is_no_fault():
    base, history = Base(), [(0, 0, 0)] * 3

    def lagging(base):
        history.append(base.pose)
        return Odometry(base.now, *history[-4])

    twisting = Base()
    for v, w in ((0.5, 1.5), (-0.5, -1.5), (0, 0), (0.01, 0.06), (0.5, 0)):
        base.run(3, v, w, odom=lagging)
        twisting.run(3, v, w, odom=lambda base: Odometry(base.now, 0, 0, 0, base.motion.v, base.motion.w))
    assert base.guard.component.health.counts == twisting.guard.component.health.counts == {}


LATE = {
    "pose": lambda base, late: PoseEstimate(base.now - late, *base.pose, np.zeros((3, 3))),
    "command": lambda base, late: StampedCommand(base.now - late, 0.5, 0),
    "ranges": lambda base, late: Ranges(base.now - late, ()),
}


@pytest.mark.parametrize("topic", LATE)
@pytest.mark.parametrize("late", [3, 3600])
def test_data_that_is_late_from_the_start_never_drives_unless_the_offset_is_given(topic, late):
    base, sensors = Base(), {topic: lambda base: LATE[topic](base, late)}
    assert base.run(60, **sensors) == 0
    assert (base.pose[0] < 0.01, base.state) == (True, f"stopped: {topic} is {late:.2f} s late")
    assert base.run(0.1, **{topic: lambda base: LATE[topic](base, 0)}) > 0
    assert Base(clock_offsets=f"{topic}={-late}").run(2, **sensors) == 0.5


def peer(lead=0.0, frame="map"):
    return {"/peer/track": lambda base: Track(base.now + lead, 0, 9, 0, 0, np.zeros((4, 4)), "", frame)}


def test_one_stamp_from_the_future_or_a_step_of_the_clock_does_not_freeze_the_robot():
    base = Base(peers="/peer/track")
    base.run(2, **peer())
    base.run(0.1, **peer(0.9))
    assert base.run(0.1, **peer()) == 0.5
    base.now -= 0.5
    assert base.run(1.2, **peer()) == 0.5


@pytest.mark.parametrize("role", ["peers", "obstacles"])
def test_a_track_in_another_frame_stops_the_robot_until_it_can_be_transformed(role):
    base = Base(use_tf=True, **{role: "/peer/track"})
    assert base.run(1, **peer(frame="odom")) == 0
    assert base.state == "stopped: /peer/track is in the frame 'odom', not 'map'"
    link = {"/tf": lambda base: Transforms(base.now, (Transform(base.now, "map", "odom", (3, -9, 0)),))}
    base.run(10, **link, **peer(frame="odom"))
    assert base.pose[0] == pytest.approx(3 - 0.72, abs=0.01)


def test_a_peer_whose_guard_doubts_its_pose_is_not_driven_near():
    base = Base(peers="/peer/track")
    for doubt in (True, False):
        base.guard.send("/peer/pose_doubted", Flag(base.now, doubt))
        assert bool(base.run(1, **peer())) != doubt
