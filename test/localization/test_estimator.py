from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.drives import KINDS, LAB, PAIR, as_events, carried, filter_drive, make_drive
from support.events import make_events, range_events, single_event

from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import (
    MEASUREMENT,
    ODOMETRY,
    TICK,
    is_range,
)
from tracking_nodes.localization.settings import FilterSettings


@pytest.mark.parametrize("name", KINDS)
def test_one_set_of_defaults_suits_every_kind_of_drive(name):
    drive = make_drive(KINDS[name], seed=1, seconds=min(KINDS[name].seconds, 160))
    run, errors = filter_drive(drive)
    assert run.estimates["time"][0] - drive.truth[0, 0] < 7
    assert errors.rmse < (6 if drive.kind.clustered else 2.5) * drive.kind.sigma
    assert np.mean(errors.nees < 5.99) > 0.7


def test_four_often_blocked_beacons_mislead_only_a_minority_of_drives():
    # One beacon to spare cannot show which path is blocked at the start, so a single seed would be a coin's toss.
    kind = KINDS["reflections, four"]
    errors = np.array([filter_drive(make_drive(kind, seed=seed, seconds=160))[1].rmse for seed in range(16)])
    assert np.median(errors) < 2 * kind.sigma
    assert errors.max() < 7 * kind.sigma


def test_the_calibration_is_found():
    drive = make_drive(scale=0.05, odometry_scale=0.06, drift=0.004, lag=0.15, speed=0.8, sigma=0.03)
    found = filter_drive(drive)[0].estimator.calibration()
    true = {"range_scale": 0.05, "distance_scale": 0.057, "turn_scale": -0.064, "odometry_lag_s": 0.15}
    for name, value in true.items():
        assert found[name][0] == pytest.approx(value, rel=0.15), name


def test_a_still_robot_settles_and_admits_that_its_heading_is_unknown():
    run, errors = filter_drive(make_drive(LAB, speed=0, together=True, seconds=120))
    assert errors.distance[-600:].mean() < 0.012
    assert run.estimates["covariance"][:, 2, 2].min() > 2


def test_two_listeners_give_a_still_robot_its_heading():
    _, errors = filter_drive(make_drive(LAB, speed=0, together=True, tags=PAIR, seconds=60))
    assert abs(errors.yaw[-1]) < 0.08


def test_gross_outliers_cost_little():
    clean = make_drive(seed=3)
    ranges, rng = clean.ranges.copy(), np.random.default_rng(0)
    spoilt = rng.random(len(ranges)) < 0.1
    ranges[spoilt, 3] = rng.uniform(0.1, 30, spoilt.sum())
    assert filter_drive(replace(clean, ranges=ranges))[1].rmse < 1.15 * filter_drive(clean)[1].rmse


@pytest.mark.parametrize("mode", ["calibrating", "range"])
@pytest.mark.parametrize("tags", [PAIR, LAB.tags])
def test_a_robot_that_is_carried_off_is_found_again(mode, tags):
    first, second = (make_drive(LAB, seed, seconds=90, tags=tags) for seed in (1, 2))
    _, errors = filter_drive(carried(first, second, 150), mode=mode)
    assert errors.distance[errors.time > 150][0] > 0.7
    assert errors.distance[errors.time > 160].max() < 0.25


def test_the_covariance_grows_in_silence_and_the_robot_is_found_after_it():
    drive = make_drive(KINDS["poor odometry"], seconds=150)
    run, errors = filter_drive(replace(drive, ranges=drive.ranges[np.abs(drive.ranges[:, 0] - 180) > 30]))
    before, after = run.estimates["covariance"][np.searchsorted(errors.time, (149, 209)), 0, 0]
    assert after > 30 * before
    assert errors.distance[errors.time > 220].max() < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_covariance_grows_when_odometry_is_silent_too_and_the_robot_is_found_after_it(seed):
    drive = make_drive(KINDS["commanded"], seed, seconds=140, reversing=False)
    odometry, ranges = drive.odometry, drive.ranges
    odometry, ranges = odometry[np.abs(odometry[:, 0] - 180) > 30], ranges[np.abs(ranges[:, 0] - 181) > 31]
    _, errors = filter_drive(replace(drive, odometry=odometry, ranges=ranges))
    assert errors.nees[errors.time > 180][0] < 14
    assert errors.distance[errors.time > 222].max() < 0.4


def test_a_moved_beacon_is_named_and_does_no_harm():
    drive = make_drive(seconds=120)
    beacons = drive.beacons.copy()
    beacons[2, :2] += 0.3 * (beacons[2, :2] - 4)
    run, errors = filter_drive(replace(drive, beacons=beacons))
    assert list(run.estimator.health.warnings) == ["beacon b2"]
    assert errors.rmse < 0.06


@pytest.mark.parametrize("seed", range(6))
def test_a_beacon_that_is_wrong_from_the_start_does_not_pass_for_a_range_scale(seed):
    drive = make_drive(seed=seed, seconds=30, beacons=7)
    drive.beacons[0, 0] += 0.7
    assert filter_drive(drive)[1].rmse < drive.kind.sigma


def test_one_of_four_beacons_that_is_moved_during_the_drive_is_named():
    drive = make_drive(beacons=4, range_rate=5)
    ranges, beacon = drive.ranges, drive.beacons[0, :2]
    later = (ranges[:, 1] == 0) & (ranges[:, 0] > 180)
    places = np.column_stack([np.interp(ranges[later, 0], drive.truth[:, 0], drive.truth[:, axis]) for axis in (1, 2)])
    ranges[later, 3] += np.hypot(*(places - beacon - (0, 1)).T) - np.hypot(*(places - beacon).T)
    run, errors = filter_drive(drive)
    assert list(run.estimator.health.warnings) == ["beacon b0"]
    assert errors.rmse < 0.1


@pytest.mark.parametrize("spoilt", range(5))
def test_an_outlier_among_the_first_ranges_does_not_reach_the_first_estimate(spoilt):
    drive = make_drive(beacons=4, seconds=5)
    drive.ranges[spoilt, 3] += 1.5
    assert filter_drive(drive)[1].distance.max() < 0.2


def test_one_tight_cluster_of_beacons_gives_no_first_fix():
    drive = make_drive(beacons=15, clustered=True, sigma=0.12, size=20, speed=0, seconds=30)
    ranges = drive.ranges[(drive.ranges[:, 1] < 3) | (drive.ranges[:, 0] > 120)]
    assert 120 < filter_drive(replace(drive, ranges=ranges))[1].time[0] < 124


SHORT = as_events(make_drive(seconds=30))
_VALUES = st.sampled_from([0, 1e-9, 0.3, 2, 7, 9e4])


@given(
    st.lists(
        st.tuples(st.sampled_from([-50, -0.5, 0, 0.05, 0.05, 3, 1e6]), st.integers(0, 4), _VALUES, _VALUES), max_size=60
    )
)
def test_no_sequence_of_events_traps_the_filter(nonsense):
    beacon_map, events = SHORT
    time, rows = 105.0, []
    for seconds, kind, a, b in nonsense:
        time += seconds
        if kind == MEASUREMENT:
            rows.append(range_events(*np.array([[time]]), [int(a) % 6], np.array([0]), [b + 0.1], 0.06, beacon_map))
        else:
            rows.append(single_event(time, kind, (a, -b, a, b + 1e-6, 0, 0, a + 1e-6, 0, 1)))
    later = events.copy()
    later["time"] += 20
    estimates, _ = fed(beacon_map, np.concatenate([events[:200], *rows, later]))
    assert np.isfinite(estimates["pose"]).all()
    assert np.isfinite(estimates["covariance"]).all()
    assert estimates["pose"][-1, :2] == pytest.approx(fed(beacon_map, later)[0]["pose"][-1, :2], abs=0.3)


def test_without_odometry_constant_velocity_stands_in():
    run, errors = filter_drive(make_drive(odometry_rate=0, range_rate=5, seconds=60))
    assert (run.estimates["kind"] == TICK).all()
    assert errors.rmse < 0.06


def test_odometry_that_falls_silent_and_returns():
    drive = make_drive(seconds=90)
    run, errors = filter_drive(replace(drive, odometry=drive.odometry[np.abs(drive.odometry[:, 0] - 145) > 10]))
    assert np.diff(run.estimates["time"]).max() < 2.5
    assert errors.distance[errors.time > 140].max() < 0.35
    assert errors.distance[errors.time > 160].max() < 0.1


@pytest.mark.parametrize("fault", ["restart", "wrap", "glitch"])
def test_a_jump_in_the_odometry_does_not_reach_the_estimate(fault):
    drive = make_drive(seconds=60)
    odometry = drive.odometry.copy()
    if fault == "restart":
        x, y, yaw = odometry[600, 1:]
        odometry[600:, 1:3] = (odometry[600:, 1:3] - (x, y)) @ [[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]]
        odometry[600:, 3] -= yaw
    else:
        odometry[600 : 601 if fault == "glitch" else None, 1] -= 32.768
    run, errors = filter_drive(replace(drive, odometry=odometry))
    assert run.estimator.health.counts["odometry jumps"] == 1
    assert errors.distance[errors.time > 115].max() < 0.1


def fed(beacon_map, events, **values):
    estimator = PoseEstimator(FilterSettings(**values), beacon_map, Health())
    estimates = estimator.feed(events)
    estimator.report()
    return estimates, estimator.health.counts


@pytest.mark.parametrize("seed", range(3))
def test_late_repeated_and_equally_stamped_messages_leave_the_same_state(seed):
    beacon_map, events = as_events(make_drive(together=True, range_rate=5, odometry_rate=50, seconds=40))
    rng = np.random.default_rng(seed)
    untidy = np.concatenate([events, events[rng.integers(100, len(events) - 500, 50)]])
    late = (untidy["time"] > 101) & (untidy["time"] < 138) & (rng.random(len(untidy)) < 0.3)
    estimates, counts = fed(beacon_map, untidy[np.argsort(untidy["time"] + late * rng.uniform(0, 0.9, len(untidy)))])
    assert np.array_equal(estimates[-1], fed(beacon_map, events)[0][-1])
    assert counts["repeated messages"] > 30
    assert not counts["messages too late"]


def test_a_message_beyond_the_window_is_counted():
    beacon_map, events = as_events(make_drive(seconds=20))
    first_range = events[is_range(events)][:1]
    assert fed(beacon_map, np.concatenate([events, first_range]))[1]["messages too late"] == 1


@pytest.mark.parametrize("odometry_rate", [20, 0])
def test_a_looping_log_starts_afresh(odometry_rate):
    beacon_map, events = as_events(make_drive(seconds=30, odometry_rate=odometry_rate))
    estimates, counts = fed(beacon_map, np.concatenate([events, events]))
    once, _ = fed(beacon_map, events)
    assert counts["restarts after time jumped back"] == 1
    assert len(estimates) > 1.9 * len(once)
    assert estimates["pose"][-1, :2] == pytest.approx(once["pose"][-1, :2], abs=0.02)


def test_an_estimate_uses_no_later_data():
    beacon_map, events = as_events(make_drive(seconds=30))
    early, _ = fed(beacon_map, events[:500])
    assert np.array_equal(early, fed(beacon_map, events)[0][: len(early)])


def test_the_papers_range_filter_starts_better_from_a_fix_than_from_a_guess():
    drive = make_drive(LAB, speed=0, tags=PAIR, together=True, spikes=0, seconds=20)
    start = (*(drive.truth[0, 1:3] + np.array([1.1, -1.45])), 0)
    assert filter_drive(drive, mode="range", initial_pose=start)[1].distance[0] > 0.15
    assert filter_drive(drive, mode="range")[1].distance[0] < 0.1


def test_a_first_fix_waits_for_a_beacon_whose_ranges_disagree():
    # At another scale, and facing backwards, the long echo of the third beacon fits all but one of the others.
    beacons = {"a": (-4, -3, 2.4), "b": (-2, -3, 2.4), "c": (-4, -1, 2.4), "d": (-2, -1, 2.4)}
    beacon_map = BeaconMap(beacons, {"front": PAIR[0], "rear": PAIR[1]})
    rounds = [
        ([0, 2, 3, 0, 1, 2], [0, 0, 0, 1, 1, 1], [2.79, 2.88, 3.55, 2.68, 2.82, 2.77]),
        ([0, 1, 2, 3] * 2, [0] * 4 + [1] * 4, [2.80, 2.68, 2.80, 1.24, 2.74, 2.94, 2.66, 2.85]),
        ([0, 1, 2, 3] * 2, [0] * 4 + [1] * 4, [2.86, 2.72, 2.86, 2.72, 2.72, 2.86, 2.72, 2.86]),
    ]
    parts = [make_events(np.arange(0.05, 4, 0.1), ODOMETRY)]
    for time, heard in enumerate(rounds, 1):
        parts.append(range_events(np.full(len(heard[0]), time), *map(np.array, heard), 0.06, beacon_map))
    events = np.concatenate(parts)
    estimates, _ = fed(beacon_map, events[np.argsort(events["time"], kind="stable")])
    assert np.hypot(*(estimates["pose"][:, :2] - (-3, -2)).T).max() < 0.15
    assert np.cos(estimates["pose"][:, 2]).min() > 0
