import numpy as np
import pytest
from support.drives import (
    KINDS,
    LAB,
    Kind,
    carried,
    errors_against,
    filter_drive,
    make_drive,
    smooth_drive,
    with_errors_of_the_place,
)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in ("lab pair", "off axle, untold", "poor odometry", "commanded", "lagging, fast")),
        *((name, {}) for name in ("biased beacons", "reflections, four")),
        ("sparse", {"seconds": 200}),
        ("plain", {"odometry_rate": 0, "range_rate": 5}),
    ],
)
def test_smoothing_beats_the_filter_and_knows_its_error(name, changes):
    drive = make_drive(KINDS[name], **{"seed": 1, "seconds": 120, **changes})
    _, online = filter_drive(drive)
    errors = errors_against(drive, smooth_drive(drive).estimates)
    assert np.array_equal(errors.time, online.time)
    assert errors.rmse < 0.9 * online.rmse
    assert np.mean(errors.nees < 5.99) > 0.75


def test_errors_of_the_place_do_not_bend_the_smoothed_path():
    kind, ratios = Kind(seconds=100, size=5, beacons=4, range_rate=10, together=True, sigma=0.025), []
    for drive in (with_errors_of_the_place(make_drive(kind, seed), 0.07) for seed in range(4)):
        errors = errors_against(drive, smooth_drive(drive, range_sigma=0.06).estimates)
        ratios.append(errors.rmse / filter_drive(drive, range_sigma=0.06)[1].rmse)
        assert np.mean(errors.nees < 5.99) > 0.75
    # Much of such errors looks like a scale and a bias, so smoothing gains little.
    assert np.mean(ratios) < 1.1


@pytest.mark.parametrize(("name", "seed"), [("reflections, four", 27), ("reflections, four", 30), ("reflections", 31)])
def test_blocked_paths_that_misled_the_filter_do_not_mislead_the_smoother(name, seed):
    drive = make_drive(KINDS[name], seed, seconds=100, odometry_rate=5, range_rate=4)
    assert filter_drive(drive)[1].rmse > 2 * drive.kind.sigma
    assert errors_against(drive, smooth_drive(drive).estimates).rmse < 0.5 * drive.kind.sigma


def test_a_cameras_depths_do_not_pass_for_a_listener_far_from_the_axle():
    drive = make_drive(KINDS["narrow view of clusters"], seed=2, tags_known=False, seconds=400, sigma=0.04)
    time, beacon = drive.ranges[:, :2].T
    x, y, yaw = (np.interp(time, drive.truth[:, 0], column) for column in drive.truth[:, 1:].T)
    seen = drive.beacons[beacon.astype(int)]
    drive.ranges[:, 3] *= 1.03 * np.cos(np.arctan2(seen[:, 1] - y, seen[:, 0] - x) - yaw)
    smoothed, (_, online) = smooth_drive(drive, range_sigma=0.12), filter_drive(drive, range_sigma=0.12)
    assert abs(smoothed.calibration["axle_x_m"][0]) < 0.15
    assert np.mean(online.nees < 5.99) > 0.85


def test_slow_errors_that_the_path_absorbs_still_count():
    kind, inside = Kind(odometry_rate=0, range_rate=33, correlation_s=4, sigma=0.1, beacons=4, seconds=80), []
    for drive in (make_drive(kind, seed) for seed in range(3)):
        errors = errors_against(drive, smooth_drive(drive).estimates)
        inside.append(np.mean(errors.nees < 5.99))
    assert np.mean(inside) > 0.85


def test_a_heading_that_the_filter_lost_leaves_no_loop_in_the_path():
    drive = make_drive(KINDS["narrow view of clusters"], seed=5)
    assert errors_against(drive, smooth_drive(drive).estimates).distance.max() < 1.3


def test_a_robot_that_is_carried_off_spoils_only_those_seconds():
    first, second = (make_drive(LAB, seed, seconds=90) for seed in (1, 2))
    drive = carried(first, second, 150)
    errors = errors_against(drive, smooth_drive(drive).estimates)
    assert errors.distance[np.abs(errors.time - 150) > 5].max() < 0.2


def test_a_still_robot_can_be_smoothed():
    drive = make_drive(LAB, speed=0, seconds=60)
    assert errors_against(drive, smooth_drive(drive).estimates).rmse < 0.03
