from dataclasses import replace

import numpy as np
import pytest
from support.drives import (
    KINDS,
    LAB,
    Kind,
    carried_drives,
    errors_against,
    filter_drive,
    make_drives,
    smooth_drive,
    with_errors_of_the_place,
)
from support.samples import assert_below, assert_covers

CLUSTERS = replace(KINDS["narrow view of clusters"], odometry_rate=10)


def smoothed_errors(drives, **values):
    return [errors_against(drive, smooth_drive(drive, **values).estimates) for drive in drives]


def online_errors(drives, **values):
    return [filter_drive(drive, **values)[1] for drive in drives]


def ratios(smoothed, online):
    return [ours.rmse / theirs.rmse for ours, theirs in zip(smoothed, online, strict=True)]


# The changes to the kind; the sample's size; the median and the worst RMSE over the filter's; the ellipse's padding.
CASES = {
    "lab pair": ({}, 5, 0.8, 0.95, 2),
    "off axle, untold": ({}, 5, 0.7, 0.9, 2.1),
    "poor odometry": ({}, 3, 0.72, 0.85, 1.9),
    "commanded": ({}, 3, 0.65, 0.8, 1.75),
    "lagging, fast": ({}, 3, 0.9, 1, 1.5),
    "biased beacons": ({"seconds": 80}, 7, 0.75, 1, 1.9),
    "reflections, four": ({}, 7, 0.85, 1.1, 2.6),
    "sparse": ({"seconds": 200, "odometry_rate": 10}, 9, 0.9, 1.6, 1.8),
    # Without odometry the ellipse is padded, by about 1.7 here.
    "plain": ({"odometry_rate": 0, "range_rate": 5}, 3, 0.55, 0.6, 2),
}


@pytest.mark.parametrize("name", CASES)
def test_smoothing_beats_the_filter_and_knows_its_error(name):
    changes, count, median, worst, padding = CASES[name]
    drives = make_drives(count, KINDS[name], **{"seconds": 120, **changes})
    smoothed, online = smoothed_errors(drives), online_errors(drives)
    assert np.array_equal(smoothed[0].time, online[0].time)
    assert_below(ratios(smoothed, online), median=median, worst=worst)
    assert_covers(
        (each.nees for each in smoothed),
        inside=0.85,
        worst=0.25 if drives[0].kind.beacon_bias else 0.7,
        padding=padding,
    )


def test_errors_of_the_place_do_not_bend_the_smoothed_path():
    kind = Kind(seconds=100, size=5, beacons=4, range_rate=10, together=True, sigma=0.025)
    drives = [with_errors_of_the_place(drive, 0.07) for drive in make_drives(5, kind)]
    smoothed = smoothed_errors(drives, range_sigma=0.06)
    # Much of such errors looks like a scale and a bias, so smoothing gains little.
    assert_below(ratios(smoothed, online_errors(drives, range_sigma=0.06)), median=1.05, worst=1.25)
    assert_covers((each.nees for each in smoothed), inside=0.8, worst=0.5, padding=1.7)


@pytest.mark.parametrize("name", ["reflections, four", "reflections"])
def test_blocked_paths_do_not_mislead_the_smoother(name):
    drives = make_drives(11, KINDS[name], seconds=100, odometry_rate=5, range_rate=4)
    assert_below((each.rmse / KINDS[name].sigma for each in smoothed_errors(drives)), median=0.5, worst=3)


def test_a_cameras_depths_do_not_pass_for_a_listener_far_from_the_axle():
    drives = make_drives(11, CLUSTERS, tags_known=False, seconds=400, sigma=0.04)
    for drive in drives:
        time, beacon = drive.ranges[:, :2].T
        x, y, yaw = (np.interp(time, drive.truth[:, 0], column) for column in drive.truth[:, 1:].T)
        seen = drive.beacons[beacon.astype(int)]
        drive.ranges[:, 3] *= 1.03 * np.cos(np.arctan2(seen[:, 1] - y, seen[:, 0] - x) - yaw)
    axles = [abs(smooth_drive(drive, range_sigma=0.12).calibration["axle_x_m"][0]) for drive in drives[:3]]
    assert_below(axles, median=0.15, worst=0.25)
    assert_covers((each.nees for each in online_errors(drives, range_sigma=0.12)), inside=0.65, worst=0.35, padding=1.5)


def test_slow_errors_that_the_path_absorbs_still_count():
    kind = Kind(odometry_rate=0, range_rate=33, correlation_s=4, sigma=0.1, beacons=4, seconds=80)
    assert_covers((each.nees for each in smoothed_errors(make_drives(5, kind))), inside=0.85, worst=0.7, padding=1.7)


def test_a_heading_that_is_hard_to_keep_leaves_no_loop_in_the_path():
    drives = make_drives(5, CLUSTERS)
    smoothed = smoothed_errors(drives)
    # A loop winds the heading's error by a whole turn.
    assert_below(
        (np.ptp(np.unwrap(each.yaw[~np.isnan(each.yaw)])) for each in smoothed), median=np.pi, worst=1.75 * np.pi
    )
    assert_below((each.distance.max() for each in smoothed), median=3, worst=7)
    assert_below(ratios(smoothed, online_errors(drives)), median=0.85, worst=1.3)


def test_a_robot_that_is_carried_off_spoils_only_those_seconds():
    smoothed = smoothed_errors(carried_drives(7))
    wrong = [each.time[each.distance > 0.2] for each in smoothed]
    assert_below((np.abs(times - 150).max(initial=0) for times in wrong), median=5, worst=15)


def test_a_still_robot_can_be_smoothed():
    smoothed = smoothed_errors(make_drives(5, LAB, speed=0, seconds=60))
    assert_below((each.rmse for each in smoothed), median=0.022, worst=0.04)
