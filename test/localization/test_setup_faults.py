"""A running filter with a mistake in its set-up: it survives it, and names it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from support.drives import PAIR, Kind, as_events, errors_against, filter_drive, make_drive, make_drives, smooth_drive
from support.events import make_events
from support.rooms import walled
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.health import Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.calibration.monitor import MonitoredEstimator
from tracking_nodes.localization.settings import FilterSettings

ROOM = Kind(seconds=60, size=10, beacons=7, heights=(1.8, 2.8), range_rate=4, sigma=0.05, speed=0.5)
SETTINGS = FilterSettings(range_sigma=ROOM.sigma)
LATER = 125


def reviewed(drive):
    return filter_drive(drive, reviews=True)


def changed(drive, ranges=0.0, **parts):
    return replace(drive, ranges=drive.ranges + np.outer(ranges + 0 * drive.ranges[:, 0], (0, 0, 0, 1)), **parts)


def moved(drive):
    beacons = drive.beacons.copy()
    beacons[2, :2] += 1.0 * np.sign(ROOM.size / 2 - beacons[2, :2]) * (0.9, -0.5)
    return changed(drive, beacons=beacons)


FAULTS = {
    "offsets": ("range_offsets", lambda d: changed(d, np.linspace(-0.5, 0.5, 7)[d.ranges[:, 1].astype(int) * 3 % 7])),
    "common offset": ("range_offsets", lambda d: changed(d, 0.5)),
    "moved": ("beacon_moved", moved),
    "swapped": ("beacons_swapped", lambda d: changed(d, beacons=d.beacons[[3, 1, 2, 0, 4, 5, 6]])),
    "no heights": ("beacon_heights", lambda d: changed(d, beacons=d.beacons * (1, 1, 0))),
    "tags swapped": ("tags_swapped", lambda d: changed(d, kind=replace(d.kind, tags=d.kind.tags[::-1]))),
}


def causes(run):
    return [each.cause for each in run.estimator.health.findings.values()]


def late_rmse(errors):
    return np.sqrt(np.mean(errors.distance[errors.time > LATER] ** 2))


def with_gyro(drive, gain):
    beacon_map, events = as_events(drive)
    time, yaw = drive.truth[::5, 0], np.unwrap(drive.truth[::5, 3])
    gyro = make_events(time[1:], e.MEASUREMENT, gain * np.diff(yaw) + generator().normal(0, 5e-4, len(time) - 1))
    gyro["model"], gyro["sigma"] = e.GYRO, 1e-3
    events = np.concatenate([gyro, events])
    return events[np.argsort(events["time"], kind="stable")], SETTINGS, beacon_map


def behind_a_wall(drive):
    """A wall along x = 5 up to y = 6 lengthens the ranges through it by half a metre."""
    x, y = (np.interp(drive.ranges[:, 0], drive.truth[:, 0], drive.truth[:, axis]) for axis in (1, 2))
    beacons = drive.beacons[drive.ranges[:, 1].astype(int)]
    share = (5 - x) / (beacons[:, 0] - x)
    blocked = (share > 0) & (share < 1) & (y + share * (beacons[:, 1] - y) < 6)
    return changed(drive, blocked * generator().normal(0.5, 0.1, len(x)))


def test_a_sound_set_up_gets_no_warning_and_loses_nothing():
    ratios, runs = [], []
    for drive in make_drives(5, ROOM):
        run, errors = reviewed(drive)
        unwatched = run_filter(as_events(drive)[1], SETTINGS, run.estimator.beacon_map, reviews=False)
        ratios.append(errors.rmse / errors_against(drive, unwatched.estimates).rmse)
        runs.append(run)
    assert not any(run.estimator.health.warnings for run in runs)
    assert_below(ratios, median=1.02, worst=1.25)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_mistake_is_named_and_survived(fault):
    cause, spoil = FAULTS[fault]
    drives = make_drives(5, ROOM, tags=PAIR if fault == "tags swapped" else ROOM.tags)
    runs, errors = zip(*(reviewed(spoil(drive)) for drive in drives), strict=True)
    assert sum(causes(run)[:1] == [cause] for run in runs) >= 4 and all(map(causes, runs))
    assert_below(map(late_rmse, errors), median=0.06, worst=0.2)
    assert_covers([each.nees for each in errors], inside=0.85, worst=0.55, padding=3)


@pytest.mark.parametrize(("gain", "named"), [(1, []), (-1, ["gyro_reversed"]), (0, ["gyro"]), (57.3, ["gyro"])])
def test_a_wrong_gyro_is_named_and_the_beacons_are_not(gain, named):
    drives = make_drives(3, ROOM)
    runs = [run_filter(*with_gyro(drive, gain)) for drive in drives]
    assert [causes(run) for run in runs] == [named] * 3
    assert_below(
        (late_rmse(errors_against(*pair)) for pair in zip(drives, (run.estimates for run in runs), strict=True)),
        median=0.035,
        worst=0.06,
    )


def test_a_gyro_tells_a_mirrored_map_from_mirrored_odometry_and_the_heading_is_withheld():
    drive = make_drive(ROOM)
    for spoilt, cause in (
        (replace(drive, beacons=drive.beacons * (1, -1, 1)), "map_mirrored"),
        (replace(drive, odometry=drive.odometry * (1, 1, -1, -1)), "odometry"),
    ):
        run = run_filter(*with_gyro(spoilt, 1))
        assert causes(run) == [cause] and run.estimates["covariance"][-1, 2, 2] > 3


@pytest.mark.parametrize(("factor", "unit"), [(1000, "millimetres"), (100, "centimetres"), (1 / 0.3048, "feet")])
def test_ranges_in_another_unit_are_named(factor, unit):
    for drive in make_drives(3, ROOM, seconds=10):
        beacon_map, events = as_events(replace(drive, ranges=drive.ranges * (1, 1, 1, factor)))
        [finding] = run_filter(events, SETTINGS, beacon_map).estimator.health.findings.values()
        assert finding.cause == "range_unit" and f"ranges seem to be in {unit}" in finding.text


def test_a_wall_is_named_and_its_map_explains_it():
    walls, errors, named = walled((12, 12), [(4.95, -1, 5.05, 6)], corner=(-1, -1)), {}, {}
    for drive in map(behind_a_wall, make_drives(5, ROOM, seconds=45)):
        beacon_map, events = as_events(drive)
        for name, occupancy in (
            ("none", None),
            ("right", walls),
            ("wrong", walled((12, 12), [(-1, 3, 7, 3.1)], (-1, -1))),
        ):
            run = run_filter(events, SETTINGS, beacon_map, walls=occupancy)
            errors.setdefault(name, []).append(late_rmse(errors_against(drive, run.estimates)))
            named.setdefault(name, []).append("blocked_paths" in causes(run))
    assert sum(named["none"]) >= 4 and not any(named["right"])
    for each in errors.values():
        assert_below(each, median=0.05, worst=0.3)


def test_a_robot_that_stands_in_doubt_is_told_why():
    found = []
    for drive in make_drives(5, ROOM, seconds=10, speed=0):
        run, errors = reviewed(FAULTS["swapped"][1](drive))
        found.append(bool(causes(run)) or errors.distance[-1] < 0.15)
    assert all(found)


def test_creeping_odometry_gives_a_standing_robot_no_heading():
    sure = []
    for drive in make_drives(7, ROOM, speed=0, seconds=40):
        creep = np.outer(drive.odometry[:, 0] - drive.odometry[0, 0], (0, -0.02, 0, 0))
        run, _ = reviewed(replace(drive, odometry=drive.odometry[:, :1] * (1, 0, 0, 0) + creep))
        sure.append(np.mean(run.estimates["covariance"][:, 2, 2] < 0.3**2))
    assert np.median(sure) == 0 and np.mean(sure) < 0.15


def test_a_wrong_initial_pose_gives_way_to_the_ranges_at_once():
    for drive in make_drives(5, ROOM, seconds=30):
        beacon_map, events = as_events(drive)
        true = drive.truth[drive.truth[:, 0].searchsorted(115), 1:]
        given = e.events_of([e.pose_row(115, e.GIVEN_POSE, np.add(true, (3, -2, 2)), np.diag([0.25, 0.25, 0.07]))])
        run = run_filter(np.insert(events, events["time"].searchsorted(115), given), SETTINGS, beacon_map)
        errors = errors_against(drive, run.estimates)
        assert errors.distance.max() < 4.2 and errors.distance[errors.time > 116].max() < 0.5
        assert not run.estimator.health.warnings


def test_reviews_on_another_thread_give_the_replays_estimates():
    beacon_map, events = as_events(FAULTS["offsets"][1](make_drive(ROOM, seconds=30)))
    replayed = run_filter(events, SETTINGS, beacon_map)
    with ThreadPoolExecutor(1) as worker:
        live = MonitoredEstimator(SETTINGS, beacon_map, Health(), worker.submit)
        estimates = np.concatenate([live.feed(events[i : i + 1]) for i in range(len(events))])
    assert live.review.faults and live.review.findings == replayed.estimator.review.findings
    for name in ("time", "pose", "covariance"):
        assert np.array_equal(estimates[name], replayed.estimates[name])


def test_the_smoother_begins_with_the_mended_set_up():
    drives = make_drives(3, ROOM)
    smoothed = (smooth_drive(FAULTS["swapped"][1](drive), reviews=True).estimates for drive in drives)
    assert_below((errors_against(*pair).rmse for pair in zip(drives, smoothed, strict=True)), median=0.025, worst=0.05)
