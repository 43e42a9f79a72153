"""Stop and release between real guards and a `GuardLink`, without ROS."""

import random

import pytest
from support.bench import Bench

from tracking_nodes.core.records import Command, Flag, StampedCommand
from tracking_nodes.robot.guard_link import RELEASE_TIMEOUT_S, GuardLink
from tracking_nodes.robot.nodes.guard import Guard


class Lab:
    def __init__(self, robots=("a", "b", "c"), loss=0.0, seed=0, **values):
        team = [robot.rpartition("/")[2] for robot in robots]
        self.guards = {robot: Bench(Guard, robot, require_pose=False, team=team, **values) for robot in robots}
        self.orders, self.cut_off, self.now = [], set(), 0.0
        self.link = GuardLink(self.orders.append)
        self._loss, self._random = loss, random.Random(seed)

    def run(self, seconds, keys=None):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.link.repeat(self.now)
            for robot, guard in self.guards.items():
                for order in self._passed(robot, self.orders):
                    guard.send("/guard_order", order, self.now)
                guard.send("command", StampedCommand(self.now, 0.2, 0))
                if keys is not None and robot == "a":
                    guard.send("manual", Command(self.now, keys, 0))
                guard.tick(self.now)
                for status in self._passed(robot, guard.sent["/guard_status"]):
                    self.link.hear_status(status, self.now)
                guard.sent["/guard_status"].clear()
            self.orders.clear()
        return {robot: round(guard.sent["cmd_vel"][-1].v, 2) for robot, guard in self.guards.items()}

    def confirmed(self):
        return {view.robot: view.confirmed for view in self.link.guards(self.now)}

    def _passed(self, robot, messages):
        return [each for each in messages if robot not in self.cut_off and self._random.random() >= self._loss]


@pytest.mark.parametrize("seed", range(5))
def test_stop_and_release_reach_every_guard_though_half_the_messages_are_lost(seed):
    lab = Lab(loss=0.5, seed=seed)
    for order, speed in ((lab.link.stop, 0), (lab.link.release, 0.2)):
        order(lab.now)
        assert set(lab.run(4).values()) == {speed}
        assert lab.confirmed() == dict.fromkeys("abc", True)
    lab.link.repeat(lab.now)
    assert not lab.orders


def test_a_guard_that_was_never_heard_is_named_by_its_team_and_held_when_it_comes():
    lab = Lab(("lab/a", "lab/b"))
    lab.cut_off = {"lab/b"}
    lab.link.stop(lab.now)
    assert lab.run(60) == {"lab/a": 0, "lab/b": 0.2}
    assert [(view.robot, view.confirmed, view.text) for view in lab.link.guards(lab.now)] == [
        ("lab/a", True, "stopped: emergency stop"),
        ("lab/b", False, "its guard does not answer"),
    ]
    lab.cut_off = set()
    assert lab.run(0.1)["lab/b"] == 0


def test_one_robot_is_stopped_or_released_alone():
    lab = Lab()
    lab.link.stop(lab.now, "b")
    assert lab.run(1) == {"a": 0.2, "b": 0, "c": 0.2}
    assert lab.confirmed() == {"a": None, "b": True, "c": None}
    lab.link.stop(lab.now)
    lab.run(1)
    lab.link.release(lab.now, "c")
    assert lab.run(1) == {"a": 0, "b": 0, "c": 0.2}


def test_a_late_or_replayed_release_does_not_undo_a_newer_stop():
    lab = Lab(held=True)
    lab.run(1)
    lab.link.release(lab.now)
    lab.guards["a"].call("emergency_stop")
    assert lab.run(3) == {"a": 0, "b": 0.2, "c": 0.2}
    assert lab.confirmed()["a"] is False


def test_a_release_that_hears_anothers_stop_lifts_nothing_more():
    lab = Lab(held=True)
    lab.link.release(lab.now)
    GuardLink(lambda order: (lab.orders.append(order), lab.link.hear_order(order))).stop(lab.now)
    assert set(lab.run(3).values()) == {0}


def test_a_robot_that_returns_long_after_a_release_stays_held():
    lab = Lab(held=True)
    lab.cut_off = {"c"}
    lab.link.release(lab.now)
    lab.run(RELEASE_TIMEOUT_S + 1)
    lab.cut_off = set()
    assert lab.run(2) == {"a": 0.2, "b": 0.2, "c": 0}


def test_a_pressed_button_refuses_the_release_and_says_why():
    lab = Lab(("a",))
    lab.guards["a"].send("/emergency_stop", Flag(0, True))
    lab.link.release(lab.now)
    assert lab.run(1) == {"a": 0}
    assert "/emergency_stop is still true" in lab.link.guards(lab.now)[0].text


def test_keys_override_the_behaviour_which_gets_the_robot_back_only_by_a_release():
    lab = Lab(("a", "b"))
    assert lab.run(2, keys=-0.1) == {"a": -0.1, "b": 0.2}
    assert lab.run(0.3)["a"] == lab.run(5)["a"] == 0
    assert lab.link.guards(lab.now)[0].status.manual
    lab.link.stop(lab.now)
    assert lab.run(1, keys=0.1)["a"] == 0
    lab.link.release(lab.now)
    assert lab.run(1) == {"a": 0.2, "b": 0.2}
