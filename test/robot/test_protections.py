"""Each protection is needed: a seed of the campaign is safe with it and unsafe without."""

import dataclasses
import math

import pytest

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.robot import collision_avoidance, motion_check, sensor_monitor
from tracking_nodes.robot.faults.campaign import fault_trial, is_unsafe
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.nodes import guard
from tracking_nodes.robot.pioneer.session import PioneerSession
from tracking_nodes.robot.reports import CLEARANCE, safety
from tracking_nodes.runtime.scenario import load_scenario

_margins = collision_avoidance.Limits.margins


def walls_only(*arguments):
    return (each for each in collision_avoidance.mapped_hazards(*arguments) if each.name == "a wall")


def margins_of_short_timeouts(limits):
    return _margins(dataclasses.replace(limits, command_timeout=0.3, input_timeout=0.24))


WITHOUT = {
    "stamps": (StampCheck, "on_our_clock", lambda self, stamp, now: now),
    "late ranges": (sensor_monitor, "_LATE_RANGES", math.inf),
    "silent sensors": (sensor_monitor._Heartbeat, "problem", lambda self, now: ""),
    "motion check": (motion_check._Axis, "has_failed", lambda *_: False),
    "bumpers and stalls": (motion_check.MotionCheck, "on_status", lambda *_: None),
    "sonar": (sensor_monitor.SensorMonitor, "hazards", lambda self: []),
    "listed obstacles": (guard, "mapped_hazards", walls_only),
    "timeouts in the margins": (collision_avoidance.Limits, "margins", margins_of_short_timeouts),
    "motors stay off": (PioneerSession, "_motors", property(lambda self: True, lambda self, value: None)),
}
# A change to the filter alters every run, so some have spare seeds. For more, try those that draw the fault.
SEEDS = {
    "stamps": (3660,),
    "late ranges": (38493, 37795, 32181),
    "silent sensors": (101, 118, 185),
    "motion check": (3041,),
    "bumpers and stalls": (117,),
    "sonar": (486, 1013, 1044),
    "listed obstacles": (1110, 1845, 5585),
    "timeouts in the margins": (202520, 585706, 645186),
    "motors stay off": (105,),
}


@pytest.mark.parametrize("protection", SEEDS)
def test_the_campaign_fails_without(protection, monkeypatch):
    with monkeypatch.context() as switched_off:
        switched_off.setattr(*WITHOUT[protection], raising=False)
        unsafe = next((seed for seed in SEEDS[protection] if is_unsafe(fault_trial("pursuit", {}, seed))), None)
    assert unsafe is not None
    assert not is_unsafe(fault_trial("pursuit", {}, unsafe))


def head_on_clearance():
    """The evader drives at the pursuer, and from 11 s on its ranges are 4 s late."""
    values = {"backend": "emulated", "duration": 30, "capture_distance": 0, "gap_rate": 0, "firmware_watchdog": 0.5}
    course = {"pursuer.speed": 0.5, "evader.speed": 0.5, "evasion": "waypoints", "waypoints": "-3,-2"}
    scenario = load_scenario("pursuit", values | course)
    run = FaultRun(scenario)
    run.delay("/evader/ranges", 11, math.inf, 4)
    run.play(math.inf)
    return safety(scenario, run.recording, [])[CLEARANCE]


def test_a_peers_doubt_of_its_pose_keeps_a_robot_further_off(monkeypatch):
    heeded = head_on_clearance()
    monkeypatch.setattr(sensor_monitor.SensorMonitor, "doubts_pose", lambda self: False)
    assert heeded > head_on_clearance() + 0.1
