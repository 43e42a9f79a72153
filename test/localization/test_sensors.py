"""The inputs beside ranges and wheels, faulty odometry, and errors that last."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.bench import Bench
from support.drives import KINDS, Kind, filter_drive, make_drives, messages, with_errors_of_the_place
from support.samples import assert_below, assert_covers, generator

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
    positions, headings, biases, rng = [], [], [], generator()
    for index, drive in enumerate(make_drives(9, seconds=100, slips=True, range_rate=1, sigma=0.1)):
        folder, time = drive.write(tmp_path / str(index)), drive.truth[:, 0]
        _, _, wheels = replayed(folder, range_sigma=0.1)
        rate = np.gradient(drive.truth[:, 3], time) + 0.015 + rng.normal(0, 0.01, len(time))
        axes = dict.fromkeys(("ax", "ay", "wx", "wy"), 0 * time) | {"az": 0 * time - 9.8, "wz": -rate}
        write_table(folder / "imu.csv", {"time": time, **axes})
        read, run, errors = replayed(folder, range_sigma=0.1)
        positions.append(errors.rmse / wheels.rmse)
        headings.append(np.nanstd(errors.yaw[500:]) / np.nanstd(wheels.yaw[500:]))
        biases.append(abs(run.estimator.calibration()["gyro_bias_rad_per_s"][0] - 0.015))
    assert_below(positions, median=1, worst=1.6)
    assert_below(headings, median=0.5, worst=1.3)
    assert_below(biases, median=0.001, worst=0.003)
    assert_live_is_the_same(read, run, folder, range_sigma=0.1)


def test_another_localizers_poses_start_and_hold_a_robot_that_hears_one_beacon(tmp_path):
    rmses, rng = [], generator()
    for drive in make_drives(5, seconds=40, beacons=1):
        time, x, y, yaw = (drive.truth[::25] + rng.normal(0, (0, 0.1, 0.1, 0.05), (80, 4))).T
        sigmas = {"sigma_x": 0 * x + 0.1, "sigma_y": 0 * x + 0.1, "sigma_yaw": 0 * x + 0.05}
        write_table(tmp_path / "other.csv", {"time": time, "x": x, "y": y, "yaw": yaw, **sigmas})
        read, run, errors = replayed(drive.write(tmp_path / "log"), poses=str(tmp_path / "other.csv"))
        rmses.append(errors.rmse)
    assert_below(rmses, median=0.065, worst=0.085)
    assert_live_is_the_same(read, run, tmp_path / "log")


@pytest.mark.parametrize("start_is_given", [True, False])
def test_the_compass_example_serves_the_filter_and_the_smoother(tmp_path, start_is_given):
    misses, rng = [], generator()
    for drive in make_drives(3 if start_is_given else 7, seconds=60):
        time, _, _, yaw = drive.truth[::10].T
        heading = yaw + 0.1 + rng.normal(0, 0.05, len(time))
        write_table(drive.write(tmp_path) / "compass.csv", {"time": time, "heading": heading})
        start = {"initial_pose": tuple(drive.truth[0, 1:])} if start_is_given else {}
        read, run, _ = replayed(tmp_path, sensors=COMPASS, **start)
        found = run.estimator.calibration(), smooth(read.events, read.settings, read.beacon_map).calibration
        misses.append(max(abs(each["compass_mount_rad"][0] - 0.1) for each in found))
    assert_below(misses, median=0.015, worst=0.025)


def test_a_flying_tags_height_is_followed():
    heights, ratios = [], []
    for drive in make_drives(5, seconds=60, odometry_rate=0, range_rate=10, beacons=8, size=5, heights=(-1, 3)):
        time, height = drive.ranges[:, 0], drive.beacons[drive.ranges[:, 1].astype(int), 2]
        drive.ranges[:, 3] = np.sqrt(np.abs(drive.ranges[:, 3] ** 2 - height**2 + (height - np.sin(time / 4)) ** 2))
        run, errors = filter_drive(drive)
        heights.append(np.std(run.estimates["height"] - np.sin(run.estimates["time"] / 4)))
        ratios.append(errors.rmse / filter_drive(drive, height="fixed")[1].rmse)
    assert_below(heights, median=0.08, worst=0.15)
    assert_below(ratios, median=0.5, worst=0.8)


@pytest.mark.parametrize("beacons", [1, 2])
def test_one_or_two_beacons_and_an_exact_start_beat_dead_reckoning(beacons):
    ratios = []
    for drive in make_drives(7, seconds=100):
        start = {"initial_pose": drive.truth[0, 1:], "initial_pose_sigma": (0.02, 0.02)}
        heard, none = (replace(drive, ranges=drive.ranges[drive.ranges[:, 1] < count]) for count in (beacons, 0))
        ratios.append(filter_drive(heard, **start)[1].rmse / filter_drive(none, **start)[1].rmse)
    assert_below(ratios, median=0.5, worst=0.9)


@pytest.mark.parametrize("fault", ["frozen", "mirrored", "no yaw", "two sources"])
def test_bad_odometry_is_named_and_costs_no_more_than_having_none(fault):
    warnings, ratios = [], []
    for drive in make_drives(7, seconds=60, range_rate=5):
        odometry = drive.odometry * {"mirrored": (1, 1, -1, -1), "no yaw": (1, 1, 1, 0)}.get(fault, 1)
        if fault == "frozen":
            odometry[600:, 1:] = odometry[600, 1:]
        if fault == "two sources":
            odometry[1::2, 1:3] += 0.8
        run, errors = filter_drive(replace(drive, odometry=odometry), reviews=True)
        warnings.append(list(run.estimator.health.warnings))
        ratios.append(errors.rmse / filter_drive(replace(drive, odometry=odometry[:0]))[1].rmse)
    expected = {"no yaw": "odometry yaw", "two sources": "odometry sources"}.get(fault, "odometry fit")
    assert_below(ratios, median=1.3, worst=1.5)
    mirrored = ["set-up map_mirrored", "set-up odometry"]  # without a gyro, either explains it
    assert warnings == [mirrored if fault == "mirrored" else [expected]] * len(warnings)


def test_a_burst_of_wrong_ranges_after_a_silence_does_not_move_the_pose():
    farthest, afterwards, counted = [], [], []
    for drive in make_drives(21, seconds=70, range_rate=5, together=True):
        ranges = drive.ranges[np.abs(drive.ranges[:, 0] - 145) > 10]
        burst = np.abs(ranges[:, 0] - 155.5) < 0.5
        elsewhere = drive.truth[np.searchsorted(drive.truth[:, 0], 155), 1:3] + 2
        ranges[burst, 3] = np.hypot(*(drive.beacons[ranges[burst, 1].astype(int), :2] - elsewhere).T)
        run, errors = filter_drive(replace(drive, ranges=ranges))
        farthest.append(errors.distance.max())
        afterwards.append(errors.distance[errors.time > 160].max())
        counted.append(run.estimator.health.counts["times contradicted"] > 0 and not run.estimator.health.warnings)
    # On one drive in five the burst pulls the pose part of the way there, for a second or two.
    assert_below(farthest, median=0.4, worst=2.5)
    assert_below(afterwards, median=0.1, worst=0.4)
    assert all(counted)


@pytest.mark.parametrize("speed", [0, 0.4])
def test_more_ranges_with_errors_of_the_place_do_no_harm_and_draw_no_bad_advice(speed):
    ratios, nees, advice = [], [], []
    kind = Kind(seconds=30, speed=speed, odometry_rate=0, range_rate=50, together=True, sigma=0.02)
    for drive in make_drives(7 if speed else 21, kind):
        drive, time = with_errors_of_the_place(drive, 0.1), drive.ranges[:, 0]
        thinned = replace(drive, ranges=drive.ranges[np.unique(time, return_inverse=True)[1] % 10 == 0])
        (run, fast), (_, slow) = (filter_drive(each, range_sigma=0.1) for each in (drive, thinned))
        ratios.append(fast.rmse / slow.rmse)
        nees.append(fast.nees)
        advice.append(range_sigma_advice(run))
    assert_below(ratios, median=1.06, worst=1.15)
    if speed:
        assert_covers(nees, inside=0.85, worst=0.6, padding=1.5)
    else:  # a still robot has one error throughout, so each drive is one draw
        assert_covers([np.concatenate(nees)], inside=0.5, worst=0.5, padding=1.5)
    assert not any(advice)


@pytest.mark.parametrize("stated", [0.02, 0.3])
def test_the_advice_on_range_sigma_finds_white_noise_and_keeps_the_ellipse_true(stated):
    misses, after = [], []
    for drive in make_drives(5, seconds=100, range_rate=5):
        run, _ = filter_drive(drive, range_sigma=stated)
        advised = float(re.search(r"range_sigma:=([\d.]+)", range_sigma_advice(run))[1])
        misses.append(abs(advised / drive.kind.sigma - 1))
        after.append(filter_drive(drive, range_sigma=advised)[1])
    assert_below(misses, median=0.15, worst=0.25)
    assert_below((each.rmse for each in after), median=0.027, worst=0.033)
    assert_covers((each.nees for each in after), inside=0.93, worst=0.85, padding=2.1)


@pytest.mark.parametrize("odometry_rate", [20, 0])
def test_white_noise_is_told_from_errors_of_the_place(odometry_rate):
    drives = make_drives(5, seconds=60, range_rate=10, sigma=0.04, odometry_rate=odometry_rate)
    runs = [filter_drive(with_errors_of_the_place(drive, 0.1), range_sigma=0.08)[0] for drive in drives]
    misses = [abs(run.estimator.health.values["white_range_error_m"] / 0.04 - 1) for run in runs]
    assert_below(misses, median=0.17, worst=0.25)


def test_the_node_takes_its_frames_and_its_listeners_mount_from_the_robot(tmp_path):
    names = {"map_frame": "world", "base_frame": "chassis", "publish_tf": False, "publish_odometry": True}
    distances, sideways = [], []
    for drive in make_drives(5, KINDS["off axle"], seconds=20):
        bench = Bench(PoseFilter, beacons=str(drive.write(tmp_path) / "beacons.csv"), range_sigma=0.03, **names)
        forward, left, height = drive.kind.tags[0]
        bench.send("/tf_static", Transforms(0, (Transform(0, "chassis", "t0", (forward, left, 0), height),)))
        for topic, record in messages(drive):
            bench.send(topic, record)
        last = bench.sent["odometry/filtered"][-1]
        assert (last.pose.frame, last.child_frame, bench.sent["/tf"]) == ("world", "chassis", [])
        distances.append(math.dist(last.pose.pose[:2], drive.truth[-1, 1:3]))
        sideways.append(abs(last.twist[1]))
    assert_below(distances, median=0.045, worst=0.08)
    assert_below(sideways, median=0.01, worst=0.02)
