"""The guard drives only where its laser has seen, whatever the driver writes for what it cannot measure."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.ideal_base import Base
from support.samples import generator

from tracking_nodes.core.obstacles import Obstacle, RoomSettings, box
from tracking_nodes.core.records import Command, PoseEstimate
from tracking_nodes.robot.messages import SonarRange
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings
from tracking_nodes.robot.simulation.surroundings import Surroundings

CREEP = 0.08
HALL, CORRIDOR = (-8, -3, 8, 3), (-40, -1.5, 40, 1.5)
POST, LEG, CRATE = Obstacle(((2.2, 0),), 0.2), Obstacle(((2.02, 0.05),), 0.02), box(2, -1, 3, 1)
BLIND = [{"laser_range_min": 0.45}, {"laser_range_min": 0.25, "laser_mount": (0.2, 0, 0), "laser_field": 180}]


class Lab(Base):
    """`near` and `far` are what the driver writes for a surface out of its range. `spoil` may change each scan."""

    def __init__(self, *things, room=HALL, near=-math.inf, far=math.inf, guard=None, **laser):
        super().__init__(**guard or {})
        self.room, self.codes, self.spoil = room, (near, far), lambda ranges: ranges
        self.laser = Laser(LaserSettings(**laser), "", generator(0))
        self.mount("laser", self.laser.settings.laser_mount)
        self.furnish(*things)

    def furnish(self, *things):
        self.surroundings = Surroundings(RoomSettings(self.room), DX)
        for each in things:
            self.surroundings.add(each)

    def scan(self, _):
        scan = self.laser.scan(self.now, self.pose, self.surroundings)
        ranges = np.select([scan.ranges == -math.inf, scan.ranges == math.inf], self.codes, scan.ranges)
        return replace(scan, ranges=self.spoil(ranges))

    def go(self, seconds, v=0.5, w=0.0, **more):
        return self.run(seconds, v, w, scan=self.scan, **more)

    def by_hand(self, seconds, v, w=0.0, **more):
        return self.go(seconds, command=None, manual=lambda _: Command(self.now, v, w), **more)


@pytest.mark.parametrize("near", [math.nan, 0, -math.inf, math.inf])
@pytest.mark.parametrize("laser", BLIND)
@pytest.mark.parametrize("thing", [POST, LEG, CRATE])
def test_what_has_entered_the_blind_zone_stays_until_its_place_is_seen_free(near, laser, thing):
    lab = Lab(thing, near=near, **laser)
    assert lab.go(12, 0.3) < 0.005
    assert 0.37 < thing.distance(*lab.pose[:2]) < 0.48
    assert "obstacle on scan" in lab.state
    lab.furnish()
    assert lab.go(1.5, 0.3) == 0.3


@pytest.mark.parametrize("near", [math.nan, 0, -math.inf])
def test_a_person_who_walks_into_the_blind_zone_of_a_standing_robot_is_not_forgotten(near):
    lab = Lab(room=CORRIDOR, near=near, far=0 if near == 0 else math.inf, laser_range_min=0.6, laser_range_max=4)
    for x in np.arange(2, 0.6, -0.1):
        lab.furnish(Obstacle(((x, 0),), 0.15))
        lab.go(0.1, 0)
    lab.go(10)
    assert lab.pose[0] < 0.3  # where the robot's nose would touch


@pytest.mark.parametrize(
    ("spoil", "laser", "v", "words"),
    [
        (np.zeros_like, {}, 0.5, "space ahead"),
        (lambda ranges: np.where(abs(np.arange(360) - 180) < 90, math.nan, ranges), {}, 0.5, "space ahead"),
        (lambda ranges: np.where(abs(np.arange(360) - 180) < 90, 0, ranges), {}, 0.5, "space ahead"),
        (lambda ranges: ranges, {"laser_field": 180}, -0.5, "space behind"),
    ],
)
def test_where_no_sensor_sees_the_robot_creeps_a_metre_says_why_and_a_person_may_go_on(spoil, laser, v, words):
    lab = Lab(**laser)
    assert lab.go(2) == 0.5
    lab.spoil = spoil
    assert lab.go(2, v) == math.copysign(CREEP, v)
    assert lab.state == f"slowed to a creep by {words} that no sensor covers"
    start = lab.pose[0]
    assert lab.go(20, v) == 0
    assert abs(lab.pose[0] - start) < 1
    assert "after creeping 1 m" in lab.guard.component.health.warnings["standstill"]
    assert lab.by_hand(15, v) == math.copysign(CREEP, v)
    lab.spoil = lambda ranges: ranges
    assert lab.by_hand(2, 0.5) == 0.5


def test_a_laser_that_dies_leaves_what_it_saw_and_one_that_never_worked_only_lets_the_robot_creep():
    lab, dead = Lab(POST), Lab()
    lab.go(2)
    lab.spoil = dead.spoil = np.zeros_like
    lab.go(20)
    assert POST.distance(*lab.pose[:2]) == pytest.approx(0.41, abs=0.04)
    assert dead.go(3) == CREEP


def test_sonar_covers_what_the_laser_does_not():
    lab = Lab(laser_field=180)
    lab.mount("tail", (-0.2, 0, math.pi))
    assert lab.go(2, -0.5, sonar=lambda _: SonarRange(lab.now, 5, "tail")) == -0.5


def test_with_a_short_range_the_robot_can_stop_in_what_it_sees():
    lab = Lab(POST, laser_range_max=0.6)
    assert CREEP < lab.go(2) < 0.25
    assert lab.state == "slowed by the short range of its sensors"
    lab.go(12)
    assert POST.distance(*lab.pose[:2]) == pytest.approx(0.41, abs=0.04)


@pytest.mark.parametrize("far", [math.inf, 0, 4.5])
@pytest.mark.parametrize("room", [CORRIDOR, (-1, -40, 40, 40)])
@pytest.mark.parametrize("range_min", [0.12, 0.45])
def test_open_space_is_free_however_it_is_written_also_once_the_last_wall_is_out_of_range(far, room, range_min):
    lab = Lab(room=room, far=far, laser_range_max=3.5, laser_range_min=range_min)
    lab.go(10)
    assert {each.value for each in lab.guard.sent["guard_state"]} == {"driving"}
    lab.furnish(Obstacle(((lab.pose[0] + 2, 0),), 0.2))
    assert lab.go(8) < 0.005
    lab.furnish(box(lab.pose[0] - 2, -1, lab.pose[0] - 1, 1))
    if (far, range_min) == (0, 0.45):  # in its blind zone a 0 may be the post, so the robot must look from afar
        lab.go(1.5, -0.3)
    assert lab.go(3) == 0.5


def test_dropouts_neither_slow_the_robot_nor_leave_ghosts():
    lab, random = Lab(POST), generator(1)
    lab.spoil = lambda ranges: np.where(random.random(len(ranges)) < 0.2, math.nan, ranges)
    assert lab.go(2) == 0.5
    lab.go(8)
    lab.furnish()
    assert lab.go(2) == 0.5


@pytest.mark.parametrize(
    "fault",
    [
        {"pose": None},
        {"pose": lambda lab: PoseEstimate(lab.now, *lab.pose, np.eye(3))},
        {"pose": lambda lab: PoseEstimate(lab.now, 49.8, 0, 0, np.diag([0, 0, 3]))},
        {"odom": None},
    ],
)
def test_a_person_can_creep_where_a_behaviour_may_not_drive_and_the_laser_still_protects(fault):
    lab = Lab(POST)
    lab.go(1, 0)
    assert lab.go(1, **fault) == 0
    assert lab.by_hand(2, -0.5, **fault) == -CREEP
    assert lab.state.startswith("slowed to a creep by")
    lab.by_hand(30, 0.5, **fault)
    assert POST.distance(*lab.pose[:2]) == pytest.approx(0.41, abs=0.04)


def test_a_person_can_drive_a_robot_out_from_between_two_things_that_hold_it():
    lab = Lab(Obstacle(((0.1, 0.35),), 0.05), Obstacle(((-0.1, -0.35),), 0.05))
    assert (lab.go(1, 0.3), lab.go(1, -0.3)) == (0, 0)
    assert lab.by_hand(10, 0.3) == 0.3


@pytest.mark.parametrize(
    ("room", "things", "finding"),
    [
        ((-4, -3, 4, 3), [POST, box(-3, 2, 3, 2.9)], ""),
        ((-6, -5, 6, 5), [], ""),
        ((-4.5, -3, 3.5, 3), [], "0.5 m beyond the known wall towards −x"),
        ((-4, -2.7, 4, 3.3), [], "0.3 m beyond the known wall towards +y"),
    ],
)
def test_a_shifted_room_is_found_but_neither_furniture_nor_a_fence(room, things, finding):
    lab = Lab(*things, room=room, guard={"arena": (-4, -3, 4, 3)})
    lab.go(10, 0.2, 0.3)
    found = list(lab.guard.component.health.findings.values())
    assert [each.cause for each in found] == ["map_shifted"] * bool(finding)
    assert all(finding in each.text for each in found)
