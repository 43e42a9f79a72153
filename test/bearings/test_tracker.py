import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bearings import bearings_of, errors_of, loop, rms, track_bearings
from support.samples import assert_below, assert_covers, generator, shifted

from tracking_nodes.bearings.tracker import Tracker, TrackerSettings
from tracking_nodes.bearings.two_filter_smoother import smoothed
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing
from tracking_nodes.reports.accuracy import nees, position_variances

SETTINGS = TrackerSettings(bearing_particles=500)
TIMES = np.arange(1, 70, 0.5)


def run(bearings, **values):
    health = Health()
    return track_bearings(bearings, SETTINGS.updated(values), health), health


def nees_of(tracks, target):
    errors = np.array([np.subtract((track.x, track.y), target(track.time)) for track in tracks])
    return nees(errors, position_variances(track.covariance for track in tracks))


@pytest.mark.parametrize("scale", [0.1, 1, 1000])
def test_one_set_of_defaults_follows_turns_and_stops_at_any_scale(scale):
    tracks, _ = run(bearings_of(loop, TIMES, scale=scale))
    assert rms(errors_of(tracks[10:], loop, scale)) < 0.1


def test_false_and_missing_bearings_cost_little_and_the_covariance_stays_honest():
    random, runs = generator(99), []
    for seed in range(9):
        bearings = [
            replace(each, bearing=random.uniform(-3, 3)) if random.random() < 0.2 else each
            for each in bearings_of(loop, TIMES, seed=shifted(seed))
            if random.random() < 0.7
        ]
        tracks, health = run(bearings)
        runs.append(tracks)
        assert sum(count for what, count in health.counts.items() if "rejected" in what) > 30
    # In a few runs of a hundred the false bearings take the track for a while.
    assert_below((rms(errors_of(tracks[15:], loop)) for tracks in runs), median=0.16, worst=2.5)
    assert_covers((nees_of(tracks, loop) for tracks in runs), inside=0.88, worst=0.7, padding=1.7)


def test_one_sensor_finds_the_range_by_manoeuvring():
    def target(time):
        return 3 + 0.02 * time, 2.0

    sensor = {"only": lambda time: (1.5 * math.cos(time / 4), 1.5 * math.sin(time / 4))}
    tracks, _ = run(bearings_of(target, TIMES, sensor))
    assert rms(errors_of(tracks[-40:], target)) < 0.4


@pytest.mark.parametrize("distance", [1.0, 6.0])
def test_an_unobservable_range_stays_uncertain_and_is_named(distance):
    tracks, health = run(bearings_of(lambda _: (distance, 0), np.arange(0, 200, 0.5), {"only": (0, 0)}))
    assert largest_sigma(tracks[-1].covariance) > max(1, abs(tracks[-1].x - distance) / 3)
    assert "unobservable" in health.warnings["unobservable"]


@pytest.mark.parametrize("gap", [0, 60, 1e6])
def test_it_finds_a_target_that_was_carried_elsewhere(gap):
    def target(time):
        return (2.0, 2.0) if time < 30 else (4.5, 4.0)

    tracks, _ = run(bearings_of(target, np.concatenate([np.arange(1, 30, 0.5), np.arange(30, 45, 0.5) + gap])))
    assert errors_of(tracks[-10:], target).max() < 0.2


def test_the_covariance_grows_in_a_gap():
    tracker = Tracker(SETTINGS, Health())
    for bearing in bearings_of(loop, TIMES[:40]):
        tracker.add(bearing)
    sigmas = [largest_sigma(tracker.track(tracker.time + gap).covariance) for gap in (0, 5, 50)]
    assert 3 * sigmas[0] < sigmas[1] < sigmas[2] / 3


def test_a_sensor_that_turns_faulty_is_named_and_does_not_take_the_track():
    bearings = bearings_of(loop, TIMES, {"a": (0, 0), "b": (6, 0), "c": (3, 7), "d": (0, 6)})
    tracks, health = run([replace(b, yaw=b.yaw + 1) if b.sensor == "d" and b.time > 10 else b for b in bearings])
    assert rms(errors_of(tracks[10:], loop)) < 0.12
    assert "of d disagree" in health.warnings["rejected d"]


def test_late_and_repeated_bearings_give_the_result_of_time_order():
    bearings, random = bearings_of(loop, TIMES[:30]), np.random.default_rng(0)
    shuffled = sorted(bearings + bearings[::7], key=lambda each: each.time + random.uniform(0, 1.5))
    (tidy, _), (untidy, health) = run(bearings), run(shuffled)
    assert (untidy[-1].x, untidy[-1].y) == (tidy[-1].x, tidy[-1].y)
    assert health.counts["bearings repeated"] == len(bearings[::7])


def test_a_stale_bearing_is_dropped_but_a_looping_log_starts_again():
    bearings = bearings_of(loop, TIMES[:40])
    tracks, health = run([*bearings, bearings[0]])
    assert (len(tracks), health.counts["bearings too late"]) == (40, 1)
    tracks, health = run(bearings + bearings[:60])
    assert health.counts["time jumped back"] == 1
    assert errors_of(tracks[-1:], loop) < 0.2


def test_a_sensors_own_pose_error_is_not_averaged_away():
    still = [replace(each, position_sigma=0.2) for each in bearings_of(lambda _: (3, 3), TIMES)]
    assert largest_sigma(run(still)[0][-1].covariance) >= 0.2


def test_a_target_that_drives_out_of_reach_is_not_thought_to_be_in_the_blind_range():
    def target(time):
        return 2 + 0.2 * time, 0.0

    sensors, runs = {"a": (0, 1.5), "b": (0, -1.5)}, []
    for seed in range(5):
        bearings = bearings_of(target, TIMES[:60], sensors, seed=shifted(seed))
        bearings = [replace(each, missed=math.dist(target(each.time), (each.x, each.y)) > 4.5) for each in bearings]
        runs.append(run(bearings, blind_range=0.5, bearing_reach=4.5)[0])
    assert all(tracks[-1].x > 5 for tracks in runs)
    # The ellipse must span all that is out of reach, so for this one path it is about three times too large.
    assert_covers((nees_of(tracks, target) for tracks in runs), inside=0.9, worst=0.8, padding=5)


def test_the_smoother_beats_the_filter():
    bearings = bearings_of(loop, TIMES)
    tracks, _ = run(bearings)
    assert rms(errors_of(smoothed(tracks, bearings, SETTINGS), loop)) < 0.75 * rms(errors_of(tracks, loop))


ANY = st.one_of(st.floats(-10, 10), st.sampled_from([0.0, math.nan, math.inf, 1e7, -1e308]))
SIGMA = st.sampled_from([0.0, 0.0, 0.0, 1e-12, 0.1, -1.0, 1e308])
TIME = st.one_of(st.floats(0, 20), st.sampled_from([math.nan, 1.8e9, 1e300]))


@settings(max_examples=150)
@given(
    st.lists(st.builds(Bearing, TIME, st.sampled_from("ab"), *[ANY] * 4, *[SIGMA] * 3, st.booleans()), max_size=25),
    st.sampled_from([{}, {"target_noise": 0.1}, {"target_prior": (0, 0, 0, 0)}]),
)
def test_whatever_arrives_the_state_stays_finite(bearings, values):
    for track in run(bearings, bearing_particles=50, blind_range=0.5, **values)[0]:
        assert np.isfinite([track.x, track.y, track.vx, track.vy, *track.covariance.ravel()]).all()
