import itertools

import numpy as np
import pytest
from support.rooms import walled

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.occupancy import FREE, UNKNOWN
from tracking_nodes.core.room import Room
from tracking_nodes.localization.placement.bound import COLUMNS, Radio, Views
from tracking_nodes.localization.placement.planner import PlacementSettings, Planner
from tracking_nodes.localization.placement.search import Search
from tracking_nodes.localization.placement.site import Site
from tracking_nodes.localization.reports.placement import place

PARTED = walled((8, 6), [(3, 0, 3.1, 4), (5.5, 2, 5.6, 6)])
NONE = np.empty((0, 3))


@pytest.fixture(scope="module")
def planner():
    return Planner(PlacementSettings(), Room(PlacementSettings(), PARTED), NONE)


def test_the_bound_is_the_inverse_information_of_the_anchors_in_sight(planner):
    anchors = np.array([(0, 0.5, 2), (3, 1, 2.5), (1, 6, 2), (7, 1, 2)], float)  # the last is behind a wall
    offsets = anchors[:3] - (1.5, 2, 0.3)
    jacobian = offsets[:, :2] / np.linalg.norm(offsets, axis=1, keepdims=True)
    expected = 0.1 * np.sqrt(np.trace(np.linalg.inv(jacobian.T @ jacobian)))
    assert planner.errors(anchors, np.array([(1.5, 2), (7, 3)])) == pytest.approx([expected, np.inf], rel=1e-5)


def test_the_bound_of_tdoa_is_that_of_differences_with_a_shared_reference():
    settings = PlacementSettings(ranging="tdoa")
    planner = Planner(settings, Room(settings), NONE)
    anchors = np.array([(-3, -2, 2), (3, -2, 2.5), (3, 2, 2), (-1, 2, 2)], float)
    offsets = anchors - (-3.5, 2, 0.3)
    units = offsets[:, :2] / np.linalg.norm(offsets, axis=1, keepdims=True)
    jacobian = units[1:] - units[0]
    expected = 0.1 * np.sqrt(np.trace(np.linalg.inv(jacobian.T @ np.linalg.solve(np.eye(3) + 1, jacobian))))
    assert planner.errors(anchors, np.array([(-3.5, 2)])) == pytest.approx([expected], rel=1e-4)
    assert planner.expected(planner.best(5)).rms <= planner.expected(planner.evenly_spread(5)).rms


def test_the_search_finds_what_enumeration_does(planner):
    site = planner.site
    mounts = np.insert(site.mounts(False)[::13], 2, 2.2, axis=1)
    mounts = mounts[[i for i, each in enumerate(mounts) if (np.hypot(*(mounts[:i] - each)[:, :2].T) >= 1).all()]]
    floor = site.floor[::10]
    search = Search(
        mounts, Views.of(mounts, floor, site.grid, Radio(0.3, 30, np.pi)), np.zeros((len(floor), COLUMNS)), NONE, 0
    )
    least = min(search.cost(list(each)) for each in itertools.combinations(range(len(mounts)), 4))
    assert search.cost(search.improved(search.grown([], 4))) == pytest.approx(least)


def test_it_beats_evenly_spread_anchors_and_hangs_them_on_walls(planner):
    anchors = planner.best(6)
    assert planner.expected(anchors).rms < 0.9 * planner.expected(planner.evenly_spread(6)).rms
    assert all(0.05 < PARTED.distance(x, y, 1) < 0.2 for x, y, _ in anchors)


def test_the_count_for_an_accuracy_reaches_it_and_one_fewer_does_not(planner):
    anchors, tried = planner.fewest(0.16)
    assert planner.expected(anchors).within <= 0.16 < tried[len(anchors) - 1].within


def test_the_outside_is_no_floor_even_if_the_map_reads_it_as_free():
    occupancy = walled((4, 3))
    padded = np.pad(np.where(occupancy.cells == UNKNOWN, FREE, occupancy.cells).astype(np.uint8), 40)
    site = Site(Room(PlacementSettings(), type(occupancy)(padded, 0.05, (-2.5, -2.5, 0))), 0.3)
    assert site.area == pytest.approx(3.4 * 2.4, rel=0.05)


def test_anchors_that_hang_are_kept_and_a_ceiling_takes_new_ones(tmp_path):
    (tmp_path / "old.csv").write_text("beacon,x,y,z\nA1,0,0,2\ndoor,6,0,2\n")
    values = {"arena": (0, 0, 6, 4), "obstacle_boxes": (2, 1, 4, 2), "beacons": tmp_path / "old.csv"}
    report = place(values | {"count": 5, "mount": "ceiling"})
    report.files()["beacons.csv"](tmp_path / "new.csv")
    rows = [line.split(",") for line in (tmp_path / "new.csv").read_text().splitlines()[1:]]
    assert [row[0] for row in rows] == ["A1", "door", "A2", "A3", "A4"]
    assert [float(cell) for cell in rows[1][1:]] == [6, 0, 2]
    assert report.summary["before"]["fixed_share"] == 0 < 0.9 < report.summary["fixed_share"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"count": 4}, "map:="),
        ({"arena": (0, 0, 4, 4)}, "count:=6"),
        ({"arena": (0, 0, 4, 4), "count": 2}, "needs 3"),
        ({"arena": (0, 0, 0.4, 4), "count": 4}, "fits nowhere"),
        ({"arena": (0, 0, 2, 2), "accuracy": 0.001}, "coarser"),
    ],
)
def test_what_cannot_be_placed_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        place(values)
