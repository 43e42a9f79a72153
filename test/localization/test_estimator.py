from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.drives import KINDS, LAB, PAIR, as_events, carried_drives, filter_drive, make_drive, make_drives
from support.events import make_events, range_events, single_event
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.geometry import largest_sigma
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


def errors_over(drives, **values):
    return [filter_drive(drive, **values)[1] for drive in drives]


def blamed(run):
    health = run.estimator.health
    assert health.warnings.keys() == health.findings.keys()
    return [(each.cause, each.subjects) for each in health.findings.values()]


def worst_after(time, errors):
    return [each.distance[each.time > time].max() for each in errors]


# The sample's size; the median and the worst RMSE, in σ of a range; the median and the worst share inside the
# ellipse; and its padding. Kinds whose drives differ much have larger samples.
BOUNDS = {
    "plain": (5, 0.6, 0.8, 0.93, 0.85, 1.9),
    "lab pair": (5, 0.8, 1.2, 0.9, 0.8, 1.8),
    "lab single": (5, 0.75, 1.2, 0.93, 0.85, 2.2),
    "off axle": (5, 1.55, 1.8, 0.93, 0.85, 1.8),
    "off axle, untold": (5, 0.8, 1.1, 0.93, 0.85, 1.7),
    "poor odometry": (5, 1.1, 1.3, 0.85, 0.75, 1.4),
    "commanded": (5, 1.15, 1.5, 0.88, 0.8, 1.6),
    "lagging, fast": (5, 0.7, 0.8, 0.87, 0.8, 1.5),
    "correlated": (5, 0.95, 1.4, 0.9, 0.8, 2.4),
    "biased beacons": (15, 1.5, 3, 0.7, 0.2, 1.6),
    "reflections": (15, 1.7, 8, 0.75, 0.05, 1.6),
    # One beacon to spare cannot show which path is blocked at the start, so a minority of drives are misled.
    "reflections, four": (17, 2, 7, 0.85, 0.15, 2),
    "sparse": (7, 1.5, 4, 0.9, 0.7, 1.8),
    "noisy speeds, few in reach": (7, 2.4, 6, 0.93, 0.85, 1.8),
    "narrow view of clusters": (15, 8.5, 60, 0.7, 0.1, 1.7),
    "many": (11, 0.85, 1.5, 0.7, 0.1, 1.35),
}
# The longest wait for a first fix, where three well-spread beacons may be out of reach or view at the start.
LONGEST_WAIT_S = {"sparse": 30, "noisy speeds, few in reach": 30, "narrow view of clusters": 120}


@pytest.mark.parametrize("name", KINDS)
def test_one_set_of_defaults_suits_every_kind_of_drive(name):
    kind, (count, median, worst, inside, worst_inside, padding) = KINDS[name], BOUNDS[name]
    errors = errors_over(make_drives(count, kind, seconds=min(kind.seconds, 160)), reviews=count <= 5)
    waits = [each.time[0] - 100 for each in errors]
    assert_below(waits, median=10 if kind.clustered else 7, worst=LONGEST_WAIT_S.get(name, 7))
    assert_below((each.rmse / kind.sigma for each in errors), median=median, worst=worst)
    assert_covers((each.nees for each in errors), inside=inside, worst=worst_inside, padding=padding)


def test_the_calibration_is_found():
    drives = make_drives(5, scale=0.05, odometry_scale=0.06, drift=0.004, lag=0.15, speed=0.8, sigma=0.03)
    found = [filter_drive(drive)[0].estimator.calibration() for drive in drives]
    true = {"range_scale": 0.05, "distance_scale": 0.057, "turn_scale": -0.064, "odometry_lag_s": 0.15}
    misses = [max(abs(each[name][0] / value - 1) for name, value in true.items()) for each in found]
    assert_below(misses, median=0.12, worst=0.18)


def test_a_still_robot_settles_and_admits_that_its_heading_is_unknown():
    runs, errors = zip(*map(filter_drive, make_drives(21, LAB, speed=0, together=True, seconds=120)), strict=True)
    assert_below((each.distance[-600:].mean() for each in errors), median=0.012, worst=0.03)
    assert all(run.estimates["covariance"][:, 2, 2].min() > 2 for run in runs)


def test_two_listeners_give_a_still_robot_its_heading():
    errors = errors_over(make_drives(11, LAB, speed=0, together=True, tags=PAIR, seconds=60))
    assert_below((abs(each.yaw[-1]) for each in errors), median=0.08, worst=0.4)


def test_gross_outliers_cost_little():
    ratios, rng = [], generator()
    for clean in make_drives(5):
        ranges = clean.ranges.copy()
        spoilt = rng.random(len(ranges)) < 0.1
        ranges[spoilt, 3] = rng.uniform(0.1, 30, spoilt.sum())
        ratios.append(filter_drive(replace(clean, ranges=ranges))[1].rmse / filter_drive(clean)[1].rmse)
    assert_below(ratios, median=1.15, worst=1.3)


@pytest.mark.parametrize("mode", ["calibrating", "range"])
@pytest.mark.parametrize("tags", [PAIR, LAB.tags])
def test_a_robot_that_is_carried_off_is_found_again(mode, tags):
    assert_below(
        worst_after(160, errors_over(carried_drives(5, tags=tags), mode=mode, reviews=True)), median=0.2, worst=0.5
    )


def test_the_covariance_grows_in_silence_and_the_robot_is_found_after_it():
    errors, shrinkages = [], []
    for drive in make_drives(7, KINDS["poor odometry"], seconds=150):
        run, each = filter_drive(replace(drive, ranges=drive.ranges[np.abs(drive.ranges[:, 0] - 180) > 30]))
        before, after = run.estimates["covariance"][np.searchsorted(each.time, (149, 209)), 0, 0]
        errors.append(each)
        shrinkages.append(before / after)
    assert_below(shrinkages, median=0.01, worst=1 / 30)
    assert_below(worst_after(220, errors), median=0.28, worst=0.4)


def test_the_covariance_grows_when_odometry_is_silent_too_and_the_robot_is_found_after_it():
    errors = []
    for drive in make_drives(21, KINDS["commanded"], seconds=140, reversing=False):
        odometry, ranges = drive.odometry, drive.ranges
        odometry, ranges = odometry[np.abs(odometry[:, 0] - 180) > 30], ranges[np.abs(ranges[:, 0] - 181) > 31]
        errors.append(filter_drive(replace(drive, odometry=odometry, ranges=ranges))[1])
    first_after_it = [each.nees[each.time > 180][0] for each in errors]
    assert_below(first_after_it, median=8, worst=50)
    # A robot that drove on all the while is further off than this ellipse expects.
    assert_covers([first_after_it], inside=0.45, worst=0.45, padding=1.4)
    assert_below(worst_after(222, errors), median=0.3, worst=0.7)


def test_a_moved_beacon_is_named_and_does_no_harm():
    drives = make_drives(5, seconds=120)
    for drive in drives:
        drive.beacons[2, :2] += 0.3 * (drive.beacons[2, :2] - 4)
    runs, errors = zip(*(filter_drive(drive, reviews=True) for drive in drives), strict=True)
    assert [blamed(run) for run in runs] == [[("beacon_moved", ("b2",))]] * len(runs)
    assert_below((each.rmse for each in errors), median=0.045, worst=0.06)


def test_a_beacon_that_is_wrong_from_the_start_does_not_pass_for_a_range_scale():
    drives = make_drives(11, seconds=30, beacons=7)
    for drive in drives:
        drive.beacons[0, 0] += 0.7
    assert_below((each.rmse for each in errors_over(drives)), median=0.04, worst=0.06)


def test_one_of_four_beacons_that_is_moved_during_the_drive_is_named():
    drives = make_drives(7, beacons=4, range_rate=5)
    for drive in drives:
        ranges, truth, beacon = drive.ranges, drive.truth, drive.beacons[0, :2]
        later = (ranges[:, 1] == 0) & (ranges[:, 0] > 180)
        places = np.column_stack([np.interp(ranges[later, 0], truth[:, 0], truth[:, axis]) for axis in (1, 2)])
        ranges[later, 3] += np.hypot(*(places - beacon - (0, 1)).T) - np.hypot(*(places - beacon).T)
    runs, errors = zip(*(filter_drive(drive, reviews=True) for drive in drives), strict=True)
    warnings = [{subjects for _, subjects in blamed(run)} for run in runs]
    # The three others can explain away some moves, but none of them may be blamed.
    assert all(each in (set(), {("b0",)}) for each in warnings)
    assert sum(map(bool, warnings)) > len(runs) / 2
    assert_below((each.rmse for each in errors), median=0.075, worst=0.12)


@pytest.mark.parametrize("spoilt", range(5))
def test_an_outlier_among_the_first_ranges_does_not_reach_the_first_estimate(spoilt):
    drives = make_drives(9, beacons=4, seconds=5)
    for drive in drives:
        drive.ranges[spoilt, 3] += 1.5
    assert_below((each.distance.max() for each in errors_over(drives)), median=0.17, worst=0.35)


def test_one_tight_cluster_of_beacons_gives_no_confident_fix():
    waits, sigmas = [], []
    for drive in make_drives(9, beacons=15, clustered=True, sigma=0.12, size=20, speed=0, seconds=30):
        ranges = drive.ranges[(drive.ranges[:, 1] < 3) | (drive.ranges[:, 0] > 120)]
        run, errors = filter_drive(replace(drive, ranges=ranges))
        sigmas.append(min(map(largest_sigma, run.estimates["covariance"][run.estimates["time"] < 120]), default=np.inf))
        waits.append(errors.time[(errors.time > 120) & (errors.distance < 0.5)][0] - 120)
    assert np.median(sigmas) > 2 and min(sigmas) > 0.8
    assert_below(waits, median=4, worst=8)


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
    runs, errors = zip(*map(filter_drive, make_drives(5, odometry_rate=0, range_rate=5, seconds=60)), strict=True)
    assert all((run.estimates["kind"] == TICK).all() for run in runs)
    assert_below((each.rmse for each in errors), median=0.052, worst=0.06)
    # Without odometry the ellipse is padded, by about 1.5 here.
    assert_covers((each.nees for each in errors), inside=0.93, worst=0.9, padding=1.75)


def test_odometry_that_falls_silent_and_returns():
    drives = make_drives(7, seconds=90)
    errors = errors_over(replace(each, odometry=each.odometry[abs(each.odometry[:, 0] - 145) > 10]) for each in drives)
    assert all(np.diff(each.time).max() < 2.5 for each in errors)
    assert_below(worst_after(140, errors), median=0.23, worst=0.35)
    assert_below(worst_after(160, errors), median=0.09, worst=0.2)


@pytest.mark.parametrize("fault", ["restart", "wrap", "glitch"])
def test_a_jump_in_the_odometry_does_not_reach_the_estimate(fault):
    drives = make_drives(7, seconds=60)
    for odometry in (drive.odometry for drive in drives):
        if fault == "restart":
            (x, y, yaw), later = odometry[600, 1:], odometry[600:]
            later[:, 1:3] = (later[:, 1:3] - (x, y)) @ [[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]]
            later[:, 3] -= yaw
        else:
            odometry[600 : 601 if fault == "glitch" else None, 1] -= 32.768
    runs, errors = zip(*(filter_drive(drive, reviews=True) for drive in drives), strict=True)
    assert [run.estimator.health.counts["odometry jumps"] for run in runs] == [1] * len(runs)
    assert_below(worst_after(115, errors), median=0.09, worst=0.13)


def fed(beacon_map, events, **values):
    estimator = PoseEstimator(FilterSettings(**values), beacon_map, Health())
    estimates = estimator.feed(events)
    estimator.report()
    return estimates, estimator.health.counts


@pytest.mark.parametrize("seed", range(3))
def test_late_repeated_and_equally_stamped_messages_leave_the_same_state(seed):
    beacon_map, events = as_events(make_drive(together=True, range_rate=5, odometry_rate=50, seconds=40))
    rng = generator(seed)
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
    from_fix, ratios = [], []
    for drive in make_drives(9, LAB, speed=0, tags=PAIR, together=True, spikes=0, seconds=20):
        guess = (*(drive.truth[0, 1:3] + np.array([1.1, -1.45])), 0)
        from_fix.append(filter_drive(drive, mode="range")[1].distance[0])
        ratios.append(from_fix[-1] / filter_drive(drive, mode="range", initial_pose=guess)[1].distance[0])
    assert_below(from_fix, median=0.1, worst=0.25)
    assert_below(ratios, median=0.1, worst=0.25)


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


def test_a_quick_tag_near_a_small_cluster_of_beacons_is_followed_about_as_well_as_by_each_rounds_fix():
    angles, times, ratios = np.arange(6) * np.pi / 3, np.arange(60.0), []
    beacons = 0.32 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    beacon_map = BeaconMap({str(i): tuple(place) for i, place in enumerate(beacons)})
    for rng in map(generator, range(5)):
        turned = np.cumsum(0.4 * np.sin(times / 4 + rng.uniform(0, 6)))
        path = (3 + np.sin(times / 5))[:, None] * np.column_stack([np.cos(turned), np.sin(turned)])
        ranges = np.linalg.norm(path[:, None] - beacons[:, :2], axis=2) + rng.normal(0, 0.03, (len(times), 6))
        heard = range_events(
            times.repeat(6), [*range(6)] * len(times), [0] * ranges.size, ranges.ravel(), 0.03, beacon_map
        )
        events = np.concatenate([heard, make_events(times, TICK)])
        estimates, _ = fed(beacon_map, events[np.argsort(events["time"], kind="stable")], range_sigma=0.03)
        errors = estimates["pose"][:, :2] - path[estimates["time"].astype(int)]
        ratios.append(np.sqrt(np.mean(np.sum(errors**2, 1))) / (0.03 * 3 / (0.32 * np.sqrt(3))))  # a fix's error across
    assert_below(ratios, median=2, worst=3)
