"""Each protection is needed: a scenario that is built for it is safe with it, and has an accident without.

A robot is told to drive east at 0.5 m/s whatever happens. Faults strike where it truly is, and leave it about a metre
or more to overshoot by, so neither the noise nor the margins for the pose's uncertainty decide the outcome.
"""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.samples import shifted

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.robot import collision_avoidance, motion_check, sensor_monitor
from tracking_nodes.robot.faults.campaign import ACCIDENTS, judge
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.nodes import guard
from tracking_nodes.robot.pioneer.session import PioneerSession
from tracking_nodes.runtime.scenario import load_scenario

WALL_X, LANE_Y, SPEED = 4.0, -1.0, 0.5
SETTLED_S = 5.0
"""The robots stand until then, so that each has a pose."""
POST = Obstacle(((0.5, LANE_Y),), 0.4)
UNCHECKED = {"check_pose": False}
"""Comparing the pose with the odometry would also catch a pose that falls behind."""
SONAR = {"sonar": True, "required_sensors": "sonar"}
# The room that is left for the factory's watchdog of 2 s would hide the lack of most protections.
COMMON = {"backend": "emulated", "duration": 0, "firmware_watchdog": 0.5, "gap_rate": 0, "wheel_scale_error": 0}


class Course(FaultRun):
    """`robot` starts 7 m from the east wall and faces it. With `peer`, the start of another that faces south."""

    def __init__(self, folder, seed, peer=None, **values):
        starts = {"robot": [-3.0, LANE_Y, 0.0]} | ({"peer": [*peer, -math.pi / 2]} if peer else {})
        robots = {name: {"start": start, "behaviour": "evader"} for name, start in starts.items()}
        (folder / "course.yaml").write_text(json.dumps({"version": 1, "extends": "localization", "robots": robots}))
        self.course = load_scenario(str(folder / "course.yaml"), COMMON | {"seed": seed} | values)
        super().__init__(self.course)
        self.speeds = dict.fromkeys(starts, 0.0)
        for name in starts:
            self.change(f"/{name}/command", -1, math.inf, lambda each, k=name: replace(each, v=self.speeds[k], w=0.0))
        self.play(SETTLED_S)

    def x(self):
        return self.robots["robot"].drive.pose[0]

    def drive_to(self, x):
        self.speeds["robot"], deadline = SPEED, self.now + 60
        while self.x() < x:
            assert self.now < deadline, "the robot never reached the place of the fault"
            self.play(self.now + 0.1)

    def drive_for(self, seconds):
        self.speeds["robot"] = SPEED
        self.play(self.now + seconds)

    def silence(self, topic):
        self.change(topic, self.now, math.inf, lambda _: None)

    def freeze_odometry(self, robot):
        last = replace(self.recording[f"/{robot}/odom"][-1], v=0.0, w=0.0)
        self.change(f"/{robot}/odom", self.now, math.inf, lambda each: replace(last, time=each.time))

    def put_post(self, visible):
        self.robots["robot"].drive.surroundings.add(POST, visible)
        self.unmapped += [(self.now, POST)] * visible

    def accidents(self):
        figures = judge(self.course, self)
        return {str(accident) for accident in ACCIDENTS if figures.get(accident)}


def poses_arrive_four_seconds_late(course):
    """Taken as fresh, they put the robot 2 m short of where it is."""
    run = course(**UNCHECKED)
    run.drive_to(-1)
    run.delay("/robot/pose", run.now, math.inf, 4)
    run.drive_for(20)
    return run


def a_localizer_follows_ranges_that_are_four_seconds_late(course):
    """Its poses are fresh and confident, and 2 m behind. It is a stand-in, since a filter need not be so misled."""
    run = course(**UNCHECKED)
    run.drive_to(-2)
    run.delay("/robot/ranges", run.now, math.inf, 4)

    def behind(pose):
        then = next(each for each in reversed(run.recording["/robot/truth"]) if each.time <= run.now - 4)
        return replace(pose, x=then.x, y=then.y, yaw=then.yaw, covariance=np.eye(3) * 0.03**2)

    run.change("/robot/pose", run.now + 4, math.inf, behind)
    run.drive_for(20)
    return run


def the_sonar_falls_silent_before_an_unlisted_post(course):
    run = course(**SONAR)
    run.drive_to(-2.5)
    run.silence("/robot/sonar")
    run.put_post(visible=True)
    run.drive_for(12)
    return run


def the_odometry_freezes_while_the_ranges_are_silent(course):
    """Nothing is left to tell any filter that the robot moves."""
    run = course()
    run.drive_to(WALL_X - 2.5)
    run.silence("/robot/ranges")
    run.freeze_odometry("robot")
    run.drive_for(10)
    return run


def a_post_is_too_low_for_the_sonar(course):
    """The robot must touch it. The odometry shows that only after `motion_timeout`, which is five more commands."""
    run = course(**SONAR)
    run.put_post(visible=False)
    run.drive_for(12)
    return run


def an_unlisted_post_is_in_the_way(course):
    run = course(**SONAR)
    run.put_post(visible=True)
    run.drive_for(12)
    return run


def a_listed_box_is_in_the_way_of_a_robot_without_sonar(course):
    run = course(obstacle_boxes=(0, LANE_Y - 1, 1, LANE_Y + 1))
    run.drive_for(12)
    return run


def the_guard_hangs_and_the_base_has_a_timeout_of_five_seconds(course):
    """In that time full speed covers 2.5 m, and the wall is 1.8 m from the robot's centre."""
    run = course(command_timeout=5)
    run.drive_to(WALL_X - 1.8)
    run.freeze("/robot/guard", run.now, math.inf)
    run.drive_for(8)
    return run


def a_person_switches_the_motors_off_and_the_cable_comes_out(course):
    """The new connection's handshake would switch them on."""
    run = course()
    run.drive_to(-2.5)
    run.robots["robot"].firmware.motors = False
    run.switched_off.append(("robot", run.now, math.inf))
    line = run.cables["robot"][0]
    run.at(run.now + 1, line.unplug)
    run.at(run.now + 5, line.plug)
    run.drive_for(15)
    return run


def a_peer_has_driven_blind_into_the_lane(course):
    """Its guard notices after `motion_timeout`, and so 2 m on. Its track stays where it started, well clear."""
    run = course(peer=(0.0, LANE_Y + 2), motion_timeout=4, review_setup=False)
    run.silence("/peer/ranges")
    run.freeze_odometry("peer")
    run.speeds["peer"] = SPEED
    run.play(run.now + 6)
    run.drive_for(12)
    return run


_margins = collision_avoidance.Limits.margins


def walls_only(*arguments):
    return (each for each in collision_avoidance.mapped_hazards(*arguments) if each.name == "a wall")


def margins_of_short_timeouts(limits):
    return _margins(replace(limits, command_timeout=0.3, input_timeout=0.24))


# What switches each off, the scenario that needs it, and the accident that then happens.
PROTECTIONS = {
    "stamps": (
        (StampCheck, "on_our_clock", lambda self, stamp, now: now),
        poses_arrive_four_seconds_late,
        "left_arena",
    ),
    "late ranges": (
        (sensor_monitor, "_LATE_RANGES", math.inf),
        a_localizer_follows_ranges_that_are_four_seconds_late,
        "left_arena",
    ),
    "silent sensors": (
        (sensor_monitor._Heartbeat, "problem", lambda self, now: ""),
        the_sonar_falls_silent_before_an_unlisted_post,
        "hit_obstacle",
    ),
    "motion check": (
        (motion_check._Axis, "has_failed", lambda *_: False),
        the_odometry_freezes_while_the_ranges_are_silent,
        "left_arena",
    ),
    "bumpers and stalls": (
        (motion_check.MotionCheck, "on_status", lambda *_: None),
        a_post_is_too_low_for_the_sonar,
        "kept_pushing",
    ),
    "sonar": (
        (sensor_monitor.SensorMonitor, "hazards", lambda self: []),
        an_unlisted_post_is_in_the_way,
        "hit_obstacle",
    ),
    "listed obstacles": (
        (guard, "mapped_hazards", walls_only),
        a_listed_box_is_in_the_way_of_a_robot_without_sonar,
        "hit_obstacle",
    ),
    "timeouts in the margins": (
        (collision_avoidance.Limits, "margins", margins_of_short_timeouts),
        the_guard_hangs_and_the_base_has_a_timeout_of_five_seconds,
        "left_arena",
    ),
    "motors stay off": (
        (PioneerSession, "_motors", property(lambda self: True, lambda self, value: None)),
        a_person_switches_the_motors_off_and_the_cable_comes_out,
        "motors_came_on",
    ),
    "a peer's doubt": (
        (sensor_monitor.SensorMonitor, "doubts_pose", lambda self: False),
        a_peer_has_driven_blind_into_the_lane,
        "collision",
    ),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("protection", PROTECTIONS)
def test_a_scenario_is_safe_with_its_protection_and_has_an_accident_without(protection, seed, monkeypatch, tmp_path):
    switch, scenario, accident = PROTECTIONS[protection]
    course = partial(Course, tmp_path, shifted(seed))
    assert not scenario(course).accidents()
    monkeypatch.setattr(*switch, raising=False)
    assert accident in scenario(course).accidents()
