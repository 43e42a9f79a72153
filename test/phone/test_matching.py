import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import distance
from support.phone import room, scan, scan_at, surveyed_room

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.phone import gaussian_process as radio_field
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.fingerprinting import Fingerprinter, averaged
from tracking_nodes.phone.grid import Grid
from tracking_nodes.phone.radio_map import RadioMap
from tracking_nodes.phone.settings import MatchingSettings
from tracking_nodes.phone.survey import Fingerprint, Survey

scans = st.dictionaries(st.sampled_from("abcdef"), st.integers(-100, -20), min_size=1)
LINE = [
    Fingerprint(scan(a=-40, b=-70), 0, 0, compass=0.1),
    Fingerprint(scan(a=-44, b=-70), 4, 0, compass=math.pi / 2),
    Fingerprint(scan(a=-80, b=-40), 20, 0, compass=-0.7),
]


def peak(grid):
    return grid.nodes()[grid.values.argmax()]


@given(st.lists(scans, min_size=1, max_size=6), scans)
def test_distances_are_scipys_on_dense_vectors(surveyed, heard):
    radio_map = RadioMap([Fingerprint(scan(**levels), 0, 0) for levels in surveyed])
    columns, levels, ages = radio_map.known(scan(**heard))
    if len(columns):
        *rows, query = ([each.get(name, -105) + 105.0 for name in radio_map.columns] for each in (*surveyed, heard))
        assert radio_map.euclidean(columns, levels) == pytest.approx(distance.cdist([query], rows)[0])
        sorensen, cosine = (distance.cdist(np.square([query]), np.square(rows), m)[0] for m in ("braycurtis", "cosine"))
        assert radio_map.blended(columns, levels, ages) == pytest.approx(np.sqrt(sorensen * np.sqrt(cosine + 1e-6)))


@pytest.mark.parametrize(
    ("values", "a", "x"),
    [
        ({"matching": "knn", "neighbours": 2}, -41, 2.0),
        ({"matching": "wknn", "neighbours": 2}, -41, (4 / 3) / (1 + 1 / 3)),
        ({"matching": "wknn"}, -44, 4.0),
        ({"matching": "knn", "neighbours": 2, "match_orientation": True}, -44, 10.0),
        ({"matching": "knn", "neighbours": 50}, -44, 8.0),
    ],
    ids=["equation 3.2", "equation 3.3", "zero distance", "orientation", "K past the map"],
)
def test_fixes_worked_by_hand(values, a, x):
    assert RadioMap(LINE).locate(scan(a=a, b=-70), MatchingSettings(**values), 0.0).x == pytest.approx(x, abs=1e-6)


def test_the_neighbours_vote_for_the_floor():
    radio_map = RadioMap([Fingerprint(scan(a=-40 - 10 * n, b=-70 + 10 * n), 0, 0, n - 1) for n in range(3)])
    assert [radio_map.locate(scan(a=a, b=-110 - a), MatchingSettings()).floor for a in (-42, -51, -65)] == [-1, 0, 1]


def test_scans_are_averaged_over_those_that_heard_each_access_point():
    mean = averaged([scan(1, a=-40, b=-60), scan(2, a=-50), scan(3, a=-60, b=-70)])
    assert (mean.time, mean.addresses, mean.levels.tolist()) == (3, ("a", "b"), [-50, -65])


def test_unknown_and_cached_scans_give_no_fix_and_say_so():
    health = Health()
    fingerprinter = Fingerprinter(MatchingSettings(), Area("lab", [Survey("", tuple(LINE))]), health)
    assert fingerprinter.on_scan(scan(1, z=-50)) is None
    assert "no access point of the last scan is in the map of 'lab'" in health.warnings["unknown access points"]
    assert fingerprinter.on_scan(scan(2, a=-50)) is not None
    assert fingerprinter.on_scan(scan(3, a=-50)) is None
    assert not health.warnings
    assert sum(health.counts.values()) == 2
    with pytest.raises(InputError, match="radio map of 'bare' is empty"):
        Fingerprinter(MatchingSettings(), Area("bare", []), health)


@given(st.floats(-5, 15), st.floats(-5, 15))
def test_the_grid_interpolates_as_scipy_does(x, y):
    grid = Grid(1 + 2j, 2.0, np.random.default_rng(0).random((4, 5)))
    peer = RegularGridInterpolator((2 + 2 * np.arange(4), 1 + 2 * np.arange(5)), grid.values)
    assert grid.at(np.array([complex(x, y)])) == pytest.approx(peer([(np.clip(y, 2, 8), np.clip(x, 1, 9))]), abs=1e-6)


@pytest.mark.parametrize("most_points", [2500, 30], ids=["whole", "merged"])
def test_the_likelihood_peaks_near_the_truth(most_points, monkeypatch):
    monkeypatch.setattr(radio_field, "MOST_POINTS", most_points)
    field, places = room().surveyed().field(0), np.random.default_rng(0).uniform(1, 11, (30, 2))
    misses = [abs(peak(field.likelihood(scan_at(*place, n))) - complex(*place)) for n, place in enumerate(places)]
    assert np.mean(misses) < np.hypot(*(places - 6).T).mean() / 2, "half the error of always naming the middle"


def test_new_access_points_change_nothing_and_a_lost_one_little():
    field, heard = surveyed_room().field(0), scan_at(3, 8)
    levels = dict(zip(heard.addresses, heard.levels, strict=True))
    assert field.likelihood(scan(**levels, hotspot=-30)).values == pytest.approx(field.likelihood(heard).values)
    for lost in levels:
        likelihood = field.likelihood(scan(**{a: v for a, v in levels.items() if a != lost}))
        here, *elsewhere = likelihood.at(np.array([3 + 8j, 9 + 9j, 9 + 3j, 3 + 1j]))
        assert here > max(elsewhere)


def test_the_ground_prefers_what_was_walked_and_what_the_plan_allows():
    walked = Survey("", (Fingerprint(scan(a=-50), 2, 5),), np.array([2 + 5j, 18 + 5j]))
    area = Area("", [walked], {0: Plan((0, 0, 20, 10), walkable=np.array([[True], [False]]))})
    on, below, above = area.position_prior(0, use_plan=True).log_prior.at(np.array([10 + 5j, 10 + 2j, 10 + 8j]))
    assert on == 0 > below > above
    assert np.ptp(area.position_prior(0, use_plan=False).log_prior.at(np.array([10 + 2j, 10 + 8j]))) < 1e-6


def test_the_kernel_is_matern_and_needs_little_more_memory_than_its_result():
    points = np.random.default_rng(0).uniform(0, 100, (1001, 2)) @ (1, 1j)
    tracemalloc.start()
    try:
        kernel = radio_field._kernel(points, points[:500], 25.0)
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    apart = np.abs(points[:, None] - points[:500]) / 25
    expected = (1 + 3**0.5 * apart) * np.exp(-(3**0.5) * apart) + 0.03 * np.exp(-6 * apart)
    np.testing.assert_allclose(kernel, expected, atol=1e-6)
    assert most < 1.5 * kernel.nbytes
