"""`map → odom`, composed with the `odom → base_link` that is on `/tf`, must give the filter's pose."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.bench import Bench
from support.drives import make_drive, make_drives, messages

from tracking_nodes.core.geometry import between, compose, wrap
from tracking_nodes.core.records import Odometry, PoseEstimate, Transform, Transforms
from tracking_nodes.localization.nodes.pose_filter import PoseFilter


@pytest.fixture(scope="module")
def drive():
    return make_drive(seconds=25, drift=0.02, range_rate=5)


def ekf_pose(drive, time):
    """An EKF without drift, whose origin is not the wheels'."""
    truth = drive.truth
    pose = (np.interp(time, truth[:, 0], each) for each in (truth[:, 1], truth[:, 2], np.unwrap(truth[:, 3])))
    return between((5.0, -3.0, 2.0), tuple(pose))


def ekf_stream(drive, delay=0.03, offset=0.0, parent="odom", until=math.inf):
    times = [time for time in np.arange(drive.truth[0, 0], drive.truth[-1, 0], 1 / 7).tolist() if time < until]
    links = ((time, Transform(time + offset, parent, "base_link", ekf_pose(drive, time))) for time in times)
    return [(time + delay, "/tf", Transforms(time + delay, (link,))) for time, link in links]


def play(drive, folder, extra=(), **values):
    bench = Bench(PoseFilter, beacons=str(drive.write(folder) / "beacons.csv"), **values)
    stream = [(record.time, topic, record) for topic, record in messages(drive)]
    for arrival, topic, record in sorted([*stream, *extra], key=lambda each: each[0]):
        bench.send(topic, record, arrival)
    return bench


def misses(bench, base_at):
    """Rows of time, and of the distance and the angle between the pose and what `/tf` gives."""
    poses, rows = {round(pose.time, 4): pose for pose in bench.sent["pose"]}, []
    for link in bench.sent["/tf"]:
        pose = poses[round(link.time - bench.component.settings.transform_tolerance, 4)]
        x, y, yaw = between(pose.pose, compose(link.pose, base_at(pose.time)))
        rows.append((pose.time, math.hypot(x, y), abs(yaw)))
    return np.array(rows)


@pytest.mark.parametrize("delay", [-0.3, 0.0, 0.3])
def test_the_transform_fits_an_ekf_that_is_slower_than_the_wheels_and_early_or_late(drive, tmp_path, delay):
    bench = play(drive, tmp_path, ekf_stream(drive, delay))
    found = misses(bench, lambda time: ekf_pose(drive, time))
    assert len(found) > 0.6 * len(drive.odometry)
    assert (np.median(found[:, 1:], axis=0) < 0.02).all()
    assert (found[:, 1:].max(axis=0) < 0.35).all()
    assert "odometry on /tf" not in bench.component.health.warnings
    control = play(drive, tmp_path, odom_from_tf=False)
    assert np.median(misses(control, lambda time: ekf_pose(drive, time))[:, 1]) > 1


def test_without_tf_the_message_stands_in_and_the_stamp_is_ahead_by_the_tolerance(drive, tmp_path):
    bench = play(drive, tmp_path, transform_tolerance=0.4)
    link, pose = bench.sent["/tf"][-1], bench.sent["pose"][-1]
    assert link.time == pytest.approx(pose.time + 0.4)
    assert compose(link.pose, drive.odometry[-1, 1:]) == pytest.approx(pose.pose)


def test_when_the_ekf_stalls_the_wheels_carry_its_frame_on(drive, tmp_path):
    bench = play(drive, tmp_path, ekf_stream(drive, until=drive.truth[-1, 0] - 3))
    assert (misses(bench, lambda time: ekf_pose(drive, time))[-1, 1:] < 0.2).all()
    assert "behind the odometry" in bench.component.health.warnings["odometry on /tf"]


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [({"parent": "ekf"}, "odom_frame:=ekf"), ({"parent": "map"}, "publish_tf:=false"), ({"offset": 60}, "its clock")],
)
def test_a_tf_that_cannot_be_used_is_explained(drive, tmp_path, changes, remedy):
    assert remedy in play(drive, tmp_path, ekf_stream(drive, **changes)).component.health.warnings["odometry on /tf"]


def test_no_transform_is_published_on_a_heading_that_is_unknown(tmp_path):
    for drive in make_drives(6, seconds=15, range_rate=5):
        links = play(drive, tmp_path, transform_tolerance=0).sent["/tf"]
        times, turns = np.array([(link.time, link.pose[2]) for link in links]).T
        wheels, truth = (np.interp(times, rows[:, 0], np.unwrap(rows[:, 3])) for rows in (drive.odometry, drive.truth))
        assert np.abs(wrap(turns + wheels - truth)).max() < 0.9


def test_a_standing_robot_is_told_how_to_get_its_heading_and_keeps_a_given_one(drive, tmp_path):
    bench = Bench(PoseFilter, beacons=str(drive.write(tmp_path) / "beacons.csv"))
    heard = [record for topic, record in messages(drive) if topic == "ranges" and record.time < drive.truth[0, 0] + 2.5]

    def stand(start, end):
        for step in range(start * 10, end * 10):
            bench.send("ranges", replace(heard[step % len(heard)], time=step / 10))
            bench.send("odom", Odometry(step / 10, 0, 0, 0))

    stand(20, 30)
    assert bench.sent["pose"]
    assert not bench.sent["/tf"]
    assert "2D Pose Estimate" in bench.component.health.warnings["heading for /tf"]
    bench.send("initialpose", PoseEstimate(30, *drive.truth[0, 1:], np.diag([0.25, 0.25, 0.0685])))
    stand(30, 330)
    assert bench.sent["/tf"][-1].time > 330
    assert "heading for /tf" not in bench.component.health.warnings


def test_the_filter_does_not_take_its_own_output_for_odometry(drive, tmp_path):
    bench = play(drive, tmp_path, publish_odometry=True)
    last, count = bench.sent["pose"][-1], len(bench.sent["pose"])
    bench.send("odom", Odometry(last.time, *last.pose, frame="map"))
    assert len(bench.sent["pose"]) == count
    assert "filtered_odometry_topic:=" in bench.component.health.warnings["own odometry"]
