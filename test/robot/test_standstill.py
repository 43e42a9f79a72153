"""Why a robot stands or is slowed is said, and commands that were merely late do not keep it standing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.ideal_base import Base

from tracking_nodes.core.records import Odometry, PoseEstimate
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.runtime.runs import report_run
from tracking_nodes.runtime.scenario import load_scenario

CIRCLING = {"evasion": "circle", "gap_rate": 0, "duration": 30}


@pytest.mark.parametrize("until", [20, math.inf])
def test_a_stop_that_lasts_is_logged_and_in_the_headline_and_the_warnings_also_once_it_is_over(until):
    run, logged = FaultRun(scenario := load_scenario("localization", CIRCLING)), []
    run.components["/robot/guard"].health.log = logged.append
    run.change("/robot/odom", 8, until, lambda _: None)
    run.play(math.inf)
    report, seconds = report_run(scenario, run.finish()), min(until, 30) - 8
    assert report.summary["max_stop_s"] == pytest.approx(seconds, abs=1)
    text = f"stood for {report.summary['max_stop_s']:.0f} s: no fresh odom"
    assert logged == ["stood for 5 s: no fresh odom"]
    assert f"robot {text}" in report.answer
    assert report.warnings.count(f"/robot/guard: {text}") == 1


def test_a_robot_that_nobody_drives_is_no_news_but_one_that_a_wall_holds_is():
    idle, held = Base(require_pose=False), Base(arena=(-1, -1, 1, 1))
    idle.run(1)
    idle.run(10, command=None)
    held.run(12)
    assert not idle.guard.component.health.warnings
    assert held.guard.component.health.warnings["standstill"].endswith("s, held by a wall")


@pytest.mark.parametrize("backend", ["sim", "emulated"])
@pytest.mark.parametrize("fault", ["delay", "guard"])
def test_late_commands_are_not_executed_and_the_robot_drives_on_after_them(backend, fault):
    run = FaultRun(load_scenario("localization", CIRCLING | {"backend": backend}))
    if fault == "delay":
        run.delay("/robot/cmd_vel", 8, 16, 1.5)
    else:
        run.freeze("/robot/guard", 8, 16)
    run.play(19)
    truth = run.recording["/robot/truth"]
    assert not any(each.v for each in truth if 9.5 < each.time < 16)
    assert truth[-1].v > 0.2
    assert not any("odometry does not show" in each.value for each in run.recording["/robot/guard_state"])


def test_a_base_that_does_not_say_that_it_lost_commands_is_tried_again_once_if_the_pose_has_stood():
    def lose_commands(seconds):
        place = base.pose
        for _ in range(seconds * 10):
            base.motion = replace(base.motion, v=0)
            base.run(0.1)
        assert base.pose == place

    base = Base()
    base.run(2)
    lose_commands(2)
    assert base.run(4) == 0.5
    lose_commands(8)
    assert base.run(10) == 0


def test_a_localizer_that_follows_frozen_odometry_costs_one_more_step_at_most():
    base = Base()
    frozen = {"odom": lambda _: Odometry(base.now, 1, 0, 0)}
    base.run(60, pose=lambda _: PoseEstimate(base.now, 0, 0, 0, np.zeros((3, 3))), **frozen)
    assert base.pose[0] < 0.2


def test_the_state_names_the_limit_that_holds():
    base = Base()
    assert (base.run(3, 0.8), base.state) == (0.5, "slowed by max_speed (0.5 m/s)")
    assert "asked for 0.8 m/s" in base.guard.component.health.warnings["max_speed"]
    base.run(1, 0.2, 2)
    assert base.state == "slowed by max_turn_rate (1.5 rad/s)"
    base.run(1)
    assert base.state == "driving"


@pytest.mark.parametrize(("variance", "speed"), [(0, 0.5), (0.07, 0.5), (2.0, 0.08), (1e6, 0.5), (-1, 0.5)])
def test_on_a_doubted_heading_the_robot_creeps_a_metre_but_a_localizer_need_not_give_one(variance, speed):
    base = Base()
    pose = {"pose": lambda _: PoseEstimate(base.now, *base.pose, np.diag([0, 0, variance]))}
    assert base.run(3, **pose) == speed
    assert (base.run(15, **pose) == 0) == ("uncertain heading" in base.state) == (speed < 0.5)
    assert base.run(2) == 0.5
