"""Faults in simulated time, where the seconds to a stop are exact on any machine."""

import dataclasses
import math

import pytest

from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.robot.faults.campaign import fault_trial, is_unsafe
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.runtime.scenario import load_scenario

START = 12.01


def pursuit(**values):
    values = {"backend": "emulated", "pursuer.speed": 0.1, "evader.speed": 0.05, "gap_rate": 0} | values
    return FaultRun(load_scenario("pursuit", values))


def first_stop(run, robot="pursuer"):
    setpoints = run.recording[f"/{robot}/setpoint"]
    assert [each for each in setpoints if each.time <= START][-1].v > 0
    return next(each.time for each in setpoints if each.time > START and each.v == each.w == 0)


FAULTS = {
    **{
        f"{way} {node}": lambda run, way=way, node=node: getattr(run, way)(node, START, START + 3)
        for way in ("kill", "freeze")
        for node in ("/pursuer/guard", "/pursuer/pursuit", "/pursuer/pose_filter", "/evader/pose_filter")
    },
    "peer dropped": lambda run: run.change("/evader/track", START, START + 3, lambda track: None),
    "NaN": lambda run: run.change("/pursuer/command", START, START + 3, lambda c: dataclasses.replace(c, w=math.nan)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_firmware_gets_a_stop_within_half_a_second_and_drives_again_afterwards(fault):
    run = pursuit()
    FAULTS[fault](run)
    run.play(START + 10)
    assert first_stop(run) - START <= 0.4
    assert (run.recording["/pursuer/setpoint"][-1].v > 0) == (fault != "kill /pursuer/guard")


@pytest.mark.parametrize(("speed", "distance"), [(0.3, 0.7), (0.5, 1.25)])
def test_with_its_driver_dead_a_robot_goes_the_documented_distance(speed, distance):
    values = {"backend": "emulated", "evasion": "line", "speed": speed, "arena": "-9,-9,9,9", "wheel_scale_error": 0}
    run = FaultRun(load_scenario("localization", values | {"gap_rate": 0}))
    run.kill("/robot/pioneer_driver", START, math.inf)
    run.play(START + 5)
    truth = [each for each in run.recording["/robot/truth"] if each.time > START - 0.02]
    assert first_stop(run, "robot") - START == pytest.approx(2, abs=0.11)
    assert math.dist(truth[0].pose[:2], truth[-1].pose[:2]) == pytest.approx(distance, abs=0.05)


@pytest.mark.parametrize("step", [-0.5, 0.9, -3600])
def test_after_a_step_of_the_clock_the_robot_drives_within_two_seconds(step):
    run = pursuit()
    for robot in run.robots:
        run.set_clock(robot, START, math.inf, step)
    run.play(START + 2)
    assert run.recording["/pursuer/setpoint"][-1].v > 0


@pytest.mark.parametrize("topics", [("odom", "ranges"), ("ranges",)])
def test_with_its_own_data_late_from_the_start_a_robot_stays_and_names_the_delay(topics):
    run = FaultRun(load_scenario("localization", {"backend": "emulated", "evasion": "line", "speed": 0.5}))
    for topic in topics:
        run.delay(f"/robot/{topic}", 0, math.inf, 3)
    run.play(30)
    assert math.dist(*(run.recording["/robot/truth"][index].pose[:2] for index in (0, -1))) < 0.25
    assert run.recording["/robot/guard_state"][-1].value == f"stopped: {topics[0]} is 3.00 s late"


def test_silent_cricket_coasts_up_to_the_uncertainty_limit():
    run = FaultRun(load_scenario("localization", {"backend": "emulated", "evasion": "circle", "duration": 0}))
    run.change("/robot/ranges", START, math.inf, lambda ranges: None)
    run.play(START + 90)
    stop = first_stop(run, "robot")
    assert stop - START > 5
    assert run.recording["/robot/guard_state"][-1].value == "stopped: pose is too uncertain"
    limit = next(each.time for each in run.recording["/robot/pose"][50:] if largest_sigma(each.covariance) > 0.25)
    assert 0 <= stop - limit <= 0.15


def test_a_few_seeds_of_the_campaign_are_safe(tracking):
    summary = tracking("faults", "pursuit", "--runs", 1, "--seed", 7)
    trials = [*summary["per_run"], *(fault_trial("pursuit", {}, seed) for seed in range(2))]
    assert not any(map(is_unsafe, trials))
    assert sum(trial["distance_m"] for trial in trials) > 10


@pytest.mark.parametrize("fault", ["laser with a blind zone", "map shifted", "gyro stuck"])
def test_the_campaign_can_be_given_one_kind_of_fault(fault):
    trial = fault_trial("localization", {"duration": 25}, 0, fault)
    assert trial["faults"][0] == fault
    assert not is_unsafe(trial)


def test_a_restarted_driver_does_not_send_a_robot_without_ranges_through_the_wall():
    run = FaultRun(load_scenario("localization", {"backend": "emulated", "evasion": "line", "speed": 0.5}))
    run.kill("/robot/pioneer_driver", START, START + 4)
    run.change("/robot/ranges", START, START + 12, lambda ranges: None)
    run.play(START + 12)
    assert run.recording["/robot/guard_state"][-1].value == "stopped: pose is too uncertain"
    run.play(START + 30)
    assert math.dist(run.recording["/robot/pose"][-1].pose[:2], run.recording["/robot/truth"][-1].pose[:2]) < 0.15
    assert max(each.x for each in run.recording["/robot/truth"]) < 4 - 0.26
