import math

import numpy as np
import pytest
from support.bench import Bench
from support.networks import grid_map

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Odometry, Track
from tracking_nodes.core.tracks import is_found, state_of
from tracking_nodes.network.messages import ActiveSet, Belief, Detections
from tracking_nodes.network.nodes.sensor_field import SensorField
from tracking_nodes.network.nodes.sensor_selector import SensorSelector
from tracking_nodes.network.nodes.sensor_tracker import SensorTracker

MAP = grid_map()
NEAR = ("33", "34", "43", "44")
trackers = pytest.mark.parametrize("tracker", ["particle", "kalman"])


def with_map(component, **settings):
    bench = Bench(component, **settings)
    bench.send("sensor_map", MAP)
    return bench


def cued_tracker(**settings):
    bench = with_map(SensorTracker, network_particles=500, **settings)
    bench.send("cue", Track(0.0, 7, 7, 0, 0, np.eye(4)))
    return bench


def all_detect(time, sensors=NEAR):
    return Detections(time, sensors, (True,) * len(sensors))


def centre(active):
    return MAP.positions[[int(name) for name in active.sensors]].mean(axis=0)


@trackers
def test_bad_and_repeated_answers_are_counted_and_change_nothing(tracker):
    clean, untidy = cued_tracker(tracker=tracker), cued_tracker(tracker=tracker)
    clean.send("detections", all_detect(1.0))
    untidy.send("detections", Detections(1.0, NEAR, (True,)))
    untidy.send("detections", all_detect(math.nan), now=1.0)
    untidy.send("cue", Track(1.0, math.nan, 0, 0, 0, np.eye(4)))
    untidy.send("detections", all_detect(1.0, ("033", "34.0", "43", "44", "44", "stranger")))
    untidy.send("detections", all_detect(1.0))
    assert state_of(untidy.sent["track"][-1]) == pytest.approx(state_of(clean.sent["track"][-1]))
    assert untidy.component.health.counts == {
        "snapshots with lists of different length or no time": 2,
        "tracks that are not finite": 1,
        "answers of unknown sensors": 1,
        "repeated answers": 5,
    }


@trackers
def test_a_late_snapshot_is_used_and_a_jump_back_restarts(tracker):
    bench = cued_tracker(tracker=tracker)
    bench.send("detections", all_detect(20.0))
    before = bench.sent["track"][-1]
    bench.send("detections", all_detect(19.0), now=20.1)
    assert bench.sent["track"][-1].time == 20
    assert bench.sent["track"][-1].covariance[0, 0] < before.covariance[0, 0]
    bench.send("detections", Detections(1.0, NEAR, (False,) * 4))
    assert bench.sent["track"][-1].time == 1 and not is_found(bench.sent["track"][-1])
    assert bench.component.health.counts["restarts after a jump in time"] == 1


@trackers
def test_without_snapshots_the_covariance_grows_and_later_snapshots_are_unaffected(tracker):
    ticked, untouched = cued_tracker(tracker=tracker), cued_tracker(tracker=tracker)
    for now in (3.0, 4.0, 5.0):
        ticked.tick(now)
    assert np.all(np.diff([track.covariance[0, 0] for track in ticked.sent["track"]]) > 0)
    assert len(ticked.sent["track"]) == 4
    for bench in (ticked, untouched):
        bench.send("detections", all_detect(6.0))
    assert state_of(ticked.sent["track"][-1]).tolist() == state_of(untouched.sent["track"][-1]).tolist()


def test_a_missing_answer_is_no_miss_unless_the_network_reports_detections_only():
    def estimate(detections, **settings):
        bench = cued_tracker(**settings)
        bench.send("active_set", ActiveSet(0.0, NEAR))
        bench.send("active_set", ActiveSet(0.5, ("98", "99")))
        bench.send("detections", detections)
        return state_of(bench.sent["track"][-1]), set(bench.sent["belief"][-1].fault_probabilities)

    spelled_out, _ = estimate(Detections(1.0, NEAR, (True, True, False, False)))
    assert estimate(all_detect(1.0, NEAR[:2]), missing_is_silent=True)[0] == pytest.approx(spelled_out)
    state, suspects = estimate(all_detect(1.0, NEAR[:2]))
    assert state[0] > spelled_out[0] + 0.3 and suspects == {"43", "44"}


def test_without_a_usable_map_the_tracker_says_what_to_do_and_recovers():
    bench = Bench(SensorTracker, network_particles=500)
    bench.send("detections", all_detect(1.0))
    assert "sensors:=FILE" in bench.component.health.warnings["map"]
    bench.send("sensor_map", type(MAP)(0.0, ("a", "a"), np.eye(2), np.ones(2, bool)))
    assert "2 sensors called 'a'" in bench.component.health.warnings["map"]
    bench.send("sensor_map", MAP)
    bench.send("detections", all_detect(2.0))
    assert len(bench.sent["track"]) == 1 and not bench.component.health.warnings


def test_the_selector_prefers_beliefs_and_falls_back_on_tracks_and_then_on_a_sweep():
    bench = with_map(SensorSelector, active=6)
    states = np.random.default_rng(0).normal((4, 4, 0, 0), 0.5, (50, 4))
    bench.send("belief", Belief(1.0, states, np.ones(50)))
    bench.send("track", Track(1.0, 14, 14, 0, 0, np.eye(4)))
    assert centre(bench.sent["active_set"][-1]) == pytest.approx([4, 4], abs=1.5)
    bench.send("track", Track(5.0, 14, 14, 0, 0, np.eye(4)))
    assert centre(bench.sent["active_set"][-1]) == pytest.approx([14, 14], abs=1.5)
    for now in (9.0, 10.0):
        bench.tick(now)
    assert [each.time for each in bench.sent["active_set"][-3:]] == [5, 9, 10]
    assert bench.sent["active_set"][-1].sensors != bench.sent["active_set"][-2].sensors


@pytest.mark.parametrize("variances", [(0, 0, 0, 0), (1, 1, 1e308, 1e308), (1, 1, math.nan, math.nan)])
def test_the_selector_takes_tracks_with_careless_covariances(variances):
    bench = with_map(SensorSelector, active=6)
    bench.send("track", Track(1.0, 5, 13, 0, 0, np.diag(variances).astype(float)))
    assert centre(bench.sent["active_set"][-1]) == pytest.approx([5, 13], abs=1.5)


@pytest.mark.parametrize(
    "belief",
    [
        Belief(1.0, np.ones((2, 4)), np.ones(3)),
        Belief(1.0, np.ones((0, 4)), np.ones(0)),
        Belief(1.0, np.full((2, 4), math.nan), np.ones(2)),
        Belief(1.0, np.ones((2, 4)), np.zeros(2)),
        Belief(1.0, np.ones((2, 4)), np.ones(2), math.nan),
    ],
)
def test_the_selector_counts_and_skips_a_bad_belief(belief):
    bench = with_map(SensorSelector)
    bench.send("belief", belief)
    assert len(bench.sent["active_set"]) == 1 and sum(bench.component.health.counts.values()) == 1


def test_a_live_change_that_makes_the_search_too_large_is_refused():
    selector = with_map(SensorSelector, selector="optimal", active=2).component
    with pytest.raises(InputError, match="75,287,520 sets"):
        selector.reconfigure(selector.settings.updated({"active": 5}))
    assert selector.selection.settings.active == 2


def test_the_field_follows_a_truth_topic_and_only_woken_sensors_answer():
    bench = Bench(SensorField, target_path="truth", arena=(-1, -1, 1, 1), false_alarm=1e-9, detection_range=50)
    bench.tick(1.0)
    bench.send("active_set", ActiveSet(1.0, ("c1", "s7")))
    bench.tick(2.0)
    bench.send("truth", Odometry(2.5, 0.0, 0.0, 0.0))
    bench.tick(3.0)
    bench.tick(9.0)
    assert [each.detected for each in bench.sent["detections"]] == [(), (False, False), (True, True), (False, False)]
    assert bench.sent["detections"][-1].sensors == ("c1", "s7")
    assert [each.time for each in bench.sent["true_target"]] == [3.0]
    assert bench.sent["sensor_map"][0].is_complex.sum() == 20
