"""The inputs beside ranges and wheels, faulty odometry, and errors that last."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.bench import Bench
from support.drives import KINDS, filter_drive, make_drive, messages, with_errors_of_the_place

from tracking_nodes.core.records import Transform, Transforms
from tracking_nodes.files.tables import write_table
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.scores import errors_of, range_sigma_advice
from tracking_nodes.localization.smoothing.smoother import smooth

COMPASS = f"{Path(__file__).parents[2] / 'examples' / 'compass.py'}:compass"


def replayed(folder, **values):
    drive = read_drive(folder, values)
    run = run_filter(drive.events, drive.settings, drive.beacon_map, drive.log.health)
    return drive, run, errors_of(run.estimates, drive.log.truth)


def assert_live_is_the_same(drive, run, folder, **values):
    bench = Bench(PoseFilter, beacons=str(folder / "beacons.csv"), tags=str(folder / "tags.csv"), **values)
    for arrival, topic, record in drive.log.events():
        bench.send(topic, record, arrival)
    assert np.array_equal([pose.pose for pose in bench.sent["pose"]], run.estimates["pose"])


def test_a_biased_gyro_mounted_upside_down_beats_wheels_that_slip(tmp_path):
    drive = make_drive(seconds=100, slips=True, range_rate=1, sigma=0.1, seed=2)
    _, _, wheels = replayed(drive.write(tmp_path), range_sigma=0.1)
    time, rng = drive.truth[:, 0], np.random.default_rng(0)
    rate = np.gradient(drive.truth[:, 3], time) + 0.015 + rng.normal(0, 0.01, len(time))
    axes = dict.fromkeys(("ax", "ay", "wx", "wy"), 0 * time) | {"az": 0 * time - 9.8, "wz": -rate}
    write_table(tmp_path / "imu.csv", {"time": time, **axes})
    read, run, errors = replayed(tmp_path, range_sigma=0.1)
    assert errors.rmse < wheels.rmse
    assert np.nanstd(errors.yaw[500:]) < 0.5 * np.nanstd(wheels.yaw[500:])
    assert run.estimator.calibration()["gyro_bias_rad_per_s"][0] == pytest.approx(0.015, abs=0.003)
    assert_live_is_the_same(read, run, tmp_path, range_sigma=0.1)


def test_another_localizers_poses_start_and_hold_a_robot_that_hears_one_beacon(tmp_path):
    drive = make_drive(seconds=40, beacons=1)
    time, x, y, yaw = (drive.truth[::25] + np.random.default_rng(0).normal(0, (0, 0.1, 0.1, 0.05), (80, 4))).T
    sigmas = {"sigma_x": 0 * x + 0.1, "sigma_y": 0 * x + 0.1, "sigma_yaw": 0 * x + 0.05}
    write_table(tmp_path / "other.csv", {"time": time, "x": x, "y": y, "yaw": yaw, **sigmas})
    read, run, errors = replayed(drive.write(tmp_path / "log"), poses=str(tmp_path / "other.csv"))
    assert errors.rmse < 0.07
    assert_live_is_the_same(read, run, tmp_path / "log")


def test_the_compass_example_serves_the_filter_and_the_smoother(tmp_path):
    drive = make_drive(seconds=60)
    time, _, _, yaw = drive.truth[::10].T
    heading = yaw + 0.1 + np.random.default_rng(0).normal(0, 0.05, len(time))
    write_table(drive.write(tmp_path) / "compass.csv", {"time": time, "heading": heading})
    read, run, _ = replayed(tmp_path, sensors=COMPASS)
    for found in (run.estimator.calibration(), smooth(read.events, read.settings, read.beacon_map).calibration):
        assert found["compass_mount_rad"][0] == pytest.approx(0.1, abs=0.025)


def test_a_flying_tags_height_is_followed():
    drive = make_drive(seconds=60, odometry_rate=0, range_rate=10, beacons=8, size=5, heights=(-1, 3))
    time, beacon = drive.ranges[:, 0], drive.beacons[drive.ranges[:, 1].astype(int)]
    drive.ranges[:, 3] = np.sqrt(drive.ranges[:, 3] ** 2 - beacon[:, 2] ** 2 + (beacon[:, 2] - np.sin(time / 4)) ** 2)
    run, errors = filter_drive(drive)
    assert np.std(run.estimates["height"] - np.sin(run.estimates["time"] / 4)) < 0.2
    assert errors.rmse < 0.8 * filter_drive(drive, height="fixed")[1].rmse


@pytest.mark.parametrize("beacons", [1, 2])
def test_one_or_two_beacons_and_an_exact_start_beat_dead_reckoning(beacons):
    drive = make_drive(seconds=100)
    start = {"initial_pose": drive.truth[0, 1:], "initial_pose_sigma": (0.02, 0.02)}
    heard, none = (replace(drive, ranges=drive.ranges[drive.ranges[:, 1] < count]) for count in (beacons, 0))
    assert filter_drive(heard, **start)[1].rmse < 0.7 * filter_drive(none, **start)[1].rmse


@pytest.mark.parametrize("fault", ["frozen", "mirrored", "no yaw", "two sources"])
def test_bad_odometry_is_named_and_costs_no_more_than_having_none(fault):
    drive = make_drive(seconds=60, range_rate=5)
    odometry = drive.odometry * {"mirrored": (1, 1, -1, -1), "no yaw": (1, 1, 1, 0)}.get(fault, 1)
    if fault == "frozen":
        odometry[600:, 1:] = odometry[600, 1:]
    if fault == "two sources":
        odometry[1::2, 1:3] += 0.8
    run, errors = filter_drive(replace(drive, odometry=odometry))
    expected = {"no yaw": "odometry yaw", "two sources": "odometry sources"}.get(fault, "odometry fit")
    assert list(run.estimator.health.warnings) == [expected]
    assert errors.rmse < 1.5 * filter_drive(replace(drive, odometry=odometry[:0]))[1].rmse


def test_a_burst_of_wrong_ranges_after_a_silence_does_not_move_the_pose():
    drive = make_drive(seconds=70, range_rate=5, together=True)
    ranges = drive.ranges[np.abs(drive.ranges[:, 0] - 145) > 10]
    burst = np.abs(ranges[:, 0] - 155.5) < 0.5
    elsewhere = drive.truth[np.searchsorted(drive.truth[:, 0], 155), 1:3] + 2
    ranges[burst, 3] = np.hypot(*(drive.beacons[ranges[burst, 1].astype(int), :2] - elsewhere).T)
    run, errors = filter_drive(replace(drive, ranges=ranges))
    assert errors.distance.max() < 0.4
    assert "contradicted" in run.estimator.health.warnings


@pytest.mark.parametrize("speed", [0, 0.4])
def test_more_ranges_with_errors_of_the_place_do_no_harm_and_draw_no_bad_advice(speed):
    drive = make_drive(seconds=30, speed=speed, odometry_rate=0, range_rate=50, together=True, sigma=0.02)
    drive, time = with_errors_of_the_place(drive, 0.1), drive.ranges[:, 0]
    thinned = replace(drive, ranges=drive.ranges[np.unique(time, return_inverse=True)[1] % 10 == 0])
    (run, fast), (_, slow) = (filter_drive(each, range_sigma=0.1) for each in (drive, thinned))
    assert fast.rmse < 1.1 * slow.rmse
    assert np.mean(fast.nees < 5.99) > 0.8
    assert not range_sigma_advice(run)


@pytest.mark.parametrize("stated", [0.02, 0.3])
def test_the_advice_on_range_sigma_finds_white_noise_and_keeps_the_ellipse_true(stated):
    drive = make_drive(seconds=100, range_rate=5)
    run, _ = filter_drive(drive, range_sigma=stated)
    advised = float(re.search(r"range_sigma:=([\d.]+)", range_sigma_advice(run))[1])
    _, after = filter_drive(drive, range_sigma=advised)
    assert advised == pytest.approx(drive.kind.sigma, rel=0.25)
    assert after.rmse < 0.5 * drive.kind.sigma
    assert np.mean(after.nees < 5.99) > 0.85


@pytest.mark.parametrize("odometry_rate", [20, 0])
def test_white_noise_is_told_from_errors_of_the_place(odometry_rate):
    drive = make_drive(seconds=60, range_rate=10, sigma=0.04, odometry_rate=odometry_rate)
    run, _ = filter_drive(with_errors_of_the_place(drive, 0.1), range_sigma=0.08)
    assert run.estimator.health.values["white_range_error_m"] == pytest.approx(0.04, rel=0.2)


def test_the_node_takes_its_frames_and_its_listeners_mount_from_the_robot(tmp_path):
    drive = make_drive(KINDS["off axle"], seconds=20)
    names = {"map_frame": "world", "base_frame": "chassis", "publish_tf": False, "publish_odometry": True}
    bench = Bench(PoseFilter, beacons=str(drive.write(tmp_path) / "beacons.csv"), range_sigma=0.03, **names)
    forward, left, height = drive.kind.tags[0]
    bench.send("/tf_static", Transforms(0, (Transform(0, "chassis", "t0", (forward, left, 0), height),)))
    for topic, record in messages(drive):
        bench.send(topic, record)
    last = bench.sent["odometry/filtered"][-1]
    assert (last.pose.frame, last.child_frame, bench.sent["/tf"]) == ("world", "chassis", [])
    assert last.pose.pose[:2] == pytest.approx(drive.truth[-1, 1:3], abs=0.07)
    assert last.twist[1] == pytest.approx(0, abs=0.02)
