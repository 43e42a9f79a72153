import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.networks import grid_map, sensor_map

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Track
from tracking_nodes.network.exhaustive_search import exhaustive_gns, optimal_set
from tracking_nodes.network.greedy_gns import greedy_gns
from tracking_nodes.network.measurement_models import BearingModel, BinaryModel
from tracking_nodes.network.messages import Belief
from tracking_nodes.network.mutual_information import most_informative
from tracking_nodes.network.position_estimators import expected_centroid_error
from tracking_nodes.network.selection import Selection
from tracking_nodes.network.selectors import SELECTORS, SelectorSettings
from tracking_nodes.network.sensors import Network

MODEL = BinaryModel(3.5, 0.8, 0.1)
seeds = st.integers(0, 10**6)
models = st.sampled_from([MODEL, BearingModel(0.05)])


def selection(sensors=None, **settings):
    return Selection(Network(sensors or grid_map()), SelectorSettings(**settings), Health())


def track(time, x, y, vx=0.0, variance=1.0):
    return Track(time, x, y, vx, 0.0, np.diag([variance, variance, 0.01, 0.01]))


def places(chooser, active):
    return chooser.network.positions[[int(name) for name in active.sensors]]


def bound(information, sensors):
    return np.trace(np.linalg.inv(information[list(sensors)].sum(axis=0)))


@given(seeds, models, st.integers(2, 8))
def test_greedy_gns_takes_the_best_pair_and_then_the_best_addition(seed, model, count):
    information = model.information(np.random.default_rng(seed).uniform(-10, 10, (10, 2)))
    expected = list(min(itertools.combinations(range(10), 2), key=lambda pair: bound(information, pair)))
    while len(expected) < count:
        expected.append(min(set(range(10)) - set(expected), key=lambda new: bound(information, [*expected, new])))
    assert greedy_gns(information, count).tolist() == expected


@given(seeds, st.integers(2, 4))
def test_exhaustive_searches_find_the_best_of_all_sets(seed, count):
    offsets = np.random.default_rng(seed).uniform(-10, 10, (6, 2))
    information, sets = MODEL.information(offsets), [list(each) for each in itertools.combinations(range(6), count)]
    assert exhaustive_gns(information, count).tolist() == min(sets, key=lambda each: bound(information, each))
    best = min(sets, key=lambda each: expected_centroid_error(MODEL, offsets[each]))
    assert optimal_set(MODEL, offsets, count).tolist() == best


def test_a_search_that_is_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"10 of 50 sensors has 10,272,278,170 sets"):
        exhaustive_gns(np.ones((50, 2, 2)), 10)
    with pytest.raises(InputError, match=r"e\+600 sets"):
        optimal_set(MODEL, np.ones((2000, 2)), 1000)


@given(seeds)
def test_each_informative_choice_adds_the_most_to_the_log_determinant(seed):
    random = np.random.default_rng(seed)
    whitened_means, weights = random.normal(size=(7, 20, 1)), random.dirichlet(np.ones(20))
    covariance = np.eye(7) + np.cov(whitened_means[..., 0], aweights=weights, bias=True)
    expected = []
    for _ in range(4):
        sets = ([*expected, new] for new in range(7) if new not in expected)
        expected = max(sets, key=lambda each: np.linalg.det(covariance[np.ix_(each, each)]))
    assert most_informative(whitened_means, weights, 4, np.ones(7)).tolist() == expected


def test_the_default_watches_both_places_where_the_target_may_be():
    chooser = selection(active=8, detection_range=0.7)
    states = np.random.default_rng(0).normal(0, (0.5, 0.5, 0, 0), (100, 4))
    states[:, :2] += np.repeat([[3, 3], [15, 15]], 50, axis=0)
    awake = places(chooser, chooser.from_belief(Belief(1.0, states, np.ones(100))))
    near = [np.sum(np.linalg.norm(awake - mode, axis=1) < 4) for mode in (3, 15)]
    assert sum(near) == 8 and min(near) >= 3


def test_the_default_passes_over_suspect_sensors():
    states = np.random.default_rng(0).normal((9, 9, 0, 0), 1, (100, 4))
    first = selection(active=5).from_belief(Belief(1.0, states, np.ones(100))).sensors
    second = selection(active=5).from_belief(Belief(1.0, states, np.ones(100), 1.0, dict.fromkeys(first, 0.9))).sensors
    assert len(second) == 5 and not set(first) & set(second)


def test_spreading_the_load_spares_the_busiest_sensor():
    plain, spread = selection(active=6), selection(active=6, spread_load=1)
    for time in range(40):
        plain.from_track(track(time, 9, 9))
        spread.from_track(track(time, 9, 9))
    assert plain.wakes.max() == 40 and spread.wakes.max() <= 20
    assert plain.wakes.sum() == spread.wakes.sum()


@pytest.mark.parametrize("selector", ["gns", "gns_exhaustive", "information"])
def test_bearing_sensors_are_chosen_to_cross_and_not_for_being_near(selector):
    sensors = sensor_map([(2, 0), (-2.1, 0), (0, 3)])
    assert selection(sensors, selector="closest", active=2).from_track(track(1, 0, 0)).sensors == ("0", "1")
    chooser = selection(sensors, selector=selector, active=2, sensing="bearing")
    assert "2" in chooser.from_track(track(1, 0, 0, variance=0.05)).sensors


def test_the_frisbee_lies_on_the_prediction_and_its_memory_is_one_snapshot_long():
    line = sensor_map([(x, 0) for x in range(10)])
    plain, memory = (selection(line, selector=name, radius=0.5) for name in ("frisbee", "frisbee_memory"))
    tracks = [track(time, 2 * time, 0, vx=2) for time in range(3)]
    assert [plain.from_track(each).sensors for each in tracks] == [("2",), ("4",), ("6",)]
    assert [memory.from_track(each).sensors for each in tracks] == [("2",), ("2", "4"), ("4", "6")]
    assert memory.from_track(track(2, 8, 0)).sensors == ("4", "8")
    assert memory.wakes.tolist() == [0, 0, 2, 0, 2, 0, 0, 0, 1, 0]


def test_with_no_sensor_in_range_the_nearest_is_woken_and_that_is_counted():
    chooser = selection(selector="frisbee", radius=1)
    assert chooser.from_track(track(1, -50, -50)).sensors == ("0",)
    assert sum(chooser.health.counts.values()) == 1


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("positions", [[(0, 0)], [(0, 0), (0, 0), (0, 0)], [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)]])
def test_every_selector_copes_with_a_target_on_a_sensor_in_a_degenerate_layout(selector, positions):
    awake = selection(sensor_map(positions), selector=selector, active=3).from_track(track(1, 0, 0)).sensors
    assert len(set(awake)) == (len(positions) if "frisbee" in selector else min(3, len(positions)))


def test_the_track_is_handed_on_only_when_the_next_head_is_clearly_nearer():
    chooser = selection(sensor_map([(0, 0), (5, 0), (10, 0)], complex_sensors=(0, 2)), selector="closest")
    heads = [chooser.from_track(track(time, x, 0)).head for time, x in enumerate([1, 5.5, 7, 4.5, 2])]
    assert heads == ["0", "0", "2", "2", "0"]


@pytest.mark.parametrize("selector", ["information", "closest"])
def test_a_track_that_says_nothing_starts_a_sweep_of_the_whole_field(selector):
    chooser = selection(selector=selector, active=10)
    for time in range(40):
        chooser.from_track(track(time, 9, 9, variance=1e6))
    assert np.mean(chooser.wakes > 0) > 0.8


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sensors": ("a", "b", "a")}, "2 sensors called 'a'"),
        ({"sensors": ()}, "has 0 sensors"),
        ({"positions": np.zeros((2, 2))}, "differ in length"),
        ({"positions": np.array([[0, 0], [np.nan, 0], [1, 1]])}, "sensor '1' has no usable position"),
    ],
)
def test_a_bad_sensor_map_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Network(dataclasses.replace(sensor_map(np.eye(3, 2)), **change))
