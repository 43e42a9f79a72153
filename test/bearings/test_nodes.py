import math
from dataclasses import replace

import numpy as np
import pytest
from support.bearings import bearings_of, loop
from support.bench import Bench

from tracking_nodes.bearings.messages import Route
from tracking_nodes.bearings.nodes.bearing_sensor import BearingSensor
from tracking_nodes.bearings.nodes.bearing_tracker import BearingTracker
from tracking_nodes.bearings.nodes.manoeuvre_planner import ManoeuvrePlanner
from tracking_nodes.bearings.nodes.path_follower import PathFollower
from tracking_nodes.core.geometry import drive
from tracking_nodes.core.records import Odometry, PoseEstimate, Track

SHARP = 1e-4 * np.eye(3)
CORNER = np.array([[0, 0, 0, 0], [4, 1.2, 0, 0], [8, 1.2, 1.2, math.pi / 2], [10, 1.2, 1.2, math.pi]])


@pytest.mark.parametrize(("distance", "missed"), [(2.0, False), (0.4, True)])
def test_the_sensor_measures_between_truths_and_reports_the_estimated_pose(distance, missed):
    bench = Bench(BearingSensor, bearing_sigma=1e-6, bearing_detection=1, false_bearings=0)
    for time in (1.0, 1.5):
        bench.send("pose", PoseEstimate(time, 9.0, 8.0, 0.7, np.diag([0.04, 0.01, 0.09])))
    assert not bench.sent["/bearings"]
    for time, x in ((1.0, -1.0), (2.0, 1.0)):
        bench.send("truth", Odometry(time, x, 0.0, 0.5))
        bench.send("target_truth", Odometry(time, 0.0, distance, 0.0))
    (seen,) = bench.sent["/bearings"]
    assert (seen.time, seen.x, seen.y, seen.yaw, seen.missed) == (1.5, 9.0, 8.0, 0.7, missed)
    assert (seen.position_sigma, seen.yaw_sigma) == pytest.approx((0.2, 0.3))
    assert seen.bearing == pytest.approx(0 if missed else math.pi / 2 - 0.5, abs=1e-4)


@pytest.mark.parametrize("clock_offset", [0, 1000])
def test_the_tracker_predicts_through_silence_on_the_sensors_clock(clock_offset):
    bench = Bench(BearingTracker, bearing_particles=200)
    bench.tick(0.5 + clock_offset)
    assert not bench.sent["bearings_track"]
    for bearing in bearings_of(loop, np.arange(1, 10.1, 0.5)):
        bench.send("bearings", bearing, bearing.time + clock_offset)
    bench.tick(13 + clock_offset)
    before, after = bench.sent["bearings_track"][-2:]
    assert (before.time, after.time) == (10, 13)
    assert after.covariance[0, 0] > 4 * before.covariance[0, 0]


def test_the_tracker_forgets_when_its_clock_jumps_back():
    bench = Bench(BearingTracker, bearing_particles=200)
    for bearing in bearings_of(loop, [50, 51]) + bearings_of(lambda _: (1, 5), [1, 2]):
        bench.send("bearings", bearing)
    last = bench.sent["bearings_track"][-1]
    assert (last.time, last.x, last.y) == pytest.approx((2, 1, 5), abs=0.4)


def feed_planner(bench, time, covariance=None, pose=(-3.0, 0.0, 0.0), speed=0.0):
    bench.send("/sensor1/pose", PoseEstimate(time, *pose, SHARP))
    bench.send("/sensor1/odom", Odometry(time, 0, 0, 0, speed))
    bench.send("target", Track(time, 1.0, 0.0, 0.0, 0.1, 0.1 * np.eye(4) if covariance is None else covariance))
    bench.tick(time)


def test_the_planner_plans_once_a_leg_from_fresh_input_only():
    bench = Bench(ManoeuvrePlanner, time_budget=1000)
    for time in (1.0, 1.5, 2.0):
        feed_planner(bench, time)
    bench.tick(6.0)
    assert [plan.time for plan in bench.sent["plan"]] == [1.0, 2.0]
    plan, path = bench.sent["plan"][-1], bench.sent["/sensor1/path"][-1]
    np.testing.assert_allclose(path.points[:, :3], np.column_stack([np.arange(2, 11), plan.positions[0]]))
    assert plan.bounds.shape == (8, 2)


def test_the_planner_runs_one_job_at_a_time_and_does_not_wait_for_it():
    bench, jobs = Bench(ManoeuvrePlanner, time_budget=1000), []
    bench.component.run_job = lambda job, done: jobs.append((job, done))
    for time in (1.0, 2.0, 3.0):
        feed_planner(bench, time)
    ((job, done),) = jobs
    assert not bench.sent["plan"]
    done(job())
    assert bench.sent["plan"][0].time == 1.0


@pytest.mark.parametrize("variances", [(1, 0, 1, 1), (1, 1, -1, 2)])
def test_the_planner_names_a_covariance_that_is_not_positive(variances):
    bench = Bench(ManoeuvrePlanner)
    feed_planner(bench, 1.0, np.diag(variances).astype(float))
    assert not bench.sent["plan"]
    assert "not positive definite" in bench.component.health.warnings["covariance"]


@pytest.mark.parametrize(
    "variances", [(1, 1, 1e308, 1e308), (0, 0, 0, 0), (1, 1, math.nan, 1), (1, 1, 0, 0), (1e-30,) * 4]
)
def test_the_planner_takes_a_track_that_does_not_know_everything(variances):
    bench = Bench(ManoeuvrePlanner, time_budget=1000)
    feed_planner(bench, 1.0, np.diag(variances).astype(float))
    assert np.isfinite(bench.sent["plan"][0].bounds).all()


def test_the_planner_waits_while_the_tracker_has_found_nothing():
    bench = Bench(ManoeuvrePlanner)
    feed_planner(bench, 1.0, 1e6 * np.eye(4))
    assert not bench.sent["plan"]


def test_the_planner_never_publishes_a_path_through_a_wall():
    bench = Bench(ManoeuvrePlanner, sensor_min_speed=0.3, leg_turn=0.05)
    feed_planner(bench, 1.0, pose=(-3.0, 0.0, math.pi), speed=0.3)
    assert not bench.sent["/sensor1/path"]
    assert "no plan was found" in bench.component.health.warnings["infeasible"]


def test_the_follower_keeps_to_the_path_turns_on_the_spot_and_stops_at_the_end():
    bench, pose = Bench(PathFollower), (0.0, 0.1, 0.4)
    bench.send("path", Route(0.0, CORNER))
    for time in np.arange(0.1, 10.5, 0.1):
        bench.send("pose", PoseEstimate(time, *pose, SHARP))
        command = bench.sent["command"][-1]
        pose = drive(pose, 0.1 * command.v, 0.1 * command.w)
        wanted = [np.interp(time + 0.1, CORNER[:, 0], CORNER[:, axis]) for axis in (1, 2)]
        assert math.dist(pose[:2], wanted) < 0.15
    assert abs(pose[2]) > 2.5
    assert (command.v, command.w) == (0, 0)


@pytest.mark.parametrize("points", [np.empty((0, 4)), CORNER * (0, 1, 1, 1), CORNER * math.nan, CORNER + 100])
def test_an_empty_unstamped_broken_or_future_path_stops_the_robot(points):
    bench, pose = Bench(PathFollower), PoseEstimate(1.0, 0.0, 0.0, 0.0, SHARP)
    for route in (Route(1.0, CORNER), Route(1.0, points)):
        bench.send("path", route)
        bench.send("pose", pose)
    assert [command.v > 0 for command in bench.sent["command"]] == [True, False]


def test_a_path_in_another_frame_stops_the_robot():
    bench = Bench(PathFollower)
    for frame in ("map", "odom"):
        bench.send("path", Route(1.0, CORNER, frame))
        bench.send("pose", PoseEstimate(1.0, 0.0, 0.0, 0.0, SHARP))
    assert [command.v > 0 for command in bench.sent["command"]] == [True, False]
    assert "'odom'" in bench.component.health.warnings["frame path"]


def test_the_follower_can_be_told_to_stop_when_paths_do():
    bench, pose = Bench(PathFollower, path_timeout=2), PoseEstimate(1.0, 0.0, 0.0, 0.0, SHARP)
    bench.send("path", Route(0.5, CORNER))
    for time in (1.0, 3.0):
        bench.send("pose", replace(pose, time=time))
    assert [command.v > 0 for command in bench.sent["command"]] == [True, False]
