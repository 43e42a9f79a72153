"""Each protection is needed: a seed of the campaign is safe with it and unsafe without."""

import dataclasses
import math

import pytest

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.robot import collision_avoidance, motion_check, sensor_monitor
from tracking_nodes.robot.faults.campaign import fault_trial, is_unsafe
from tracking_nodes.robot.nodes import guard
from tracking_nodes.robot.pioneer.session import PioneerSession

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
# A change to the faults or the filter may need new seeds: try those that draw the fault, with the protection off.
SEEDS = {
    "stamps": 3660,
    "late ranges": 19632,
    "silent sensors": 51,
    "motion check": 3041,
    "bumpers and stalls": 117,
    "sonar": 255,
    "listed obstacles": 866,
    "timeouts in the margins": 16703,
    "motors stay off": 105,
}


@pytest.mark.parametrize("protection", SEEDS)
def test_the_campaign_fails_without(protection, monkeypatch):
    assert not is_unsafe(fault_trial("pursuit", {}, SEEDS[protection]))
    monkeypatch.setattr(*WITHOUT[protection], raising=False)
    assert is_unsafe(fault_trial("pursuit", {}, SEEDS[protection]))
