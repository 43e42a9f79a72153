"""The map's queries against enumeration of its cells."""

import math

import numpy as np
import pytest
from support.rooms import cluttered, walled
from support.samples import generator

from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.occupancy import FREE, OCCUPIED, UNKNOWN
from tracking_nodes.core.room import Room


@pytest.fixture(params=range(3))
def case(request):
    """A map, and free points in it."""
    random = generator(request.param)
    occupancy = cluttered(random)
    points = occupancy.from_grid(random.uniform(0, occupancy.cells.shape[::-1], (40, 2)))
    return occupancy, points[occupancy.state_at(points) == FREE]


def distance_to_solid(occupancy, point):
    centres = np.argwhere(np.pad(occupancy.cells != FREE, 1, constant_values=True))[:, ::-1] - 0.5
    return np.hypot(*(abs(centres - occupancy.to_grid(point)) - 0.5).clip(0).T).min() * occupancy.resolution


def test_distances_are_those_to_the_nearest_solid_cell(case):
    occupancy, points = case
    expected = np.array([min(distance_to_solid(occupancy, point), 0.8) for point in points])
    assert [Room(RoomSettings(), occupancy).distance(*point, 0.8) for point in points] == pytest.approx(expected)
    assert occupancy.clearances(points, 0.8) == pytest.approx(expected, abs=occupancy.resolution / 2)


def test_the_surfaces_round_a_point_enclose_only_free_space(case):
    occupancy, points = case
    offsets = generator(0).uniform(-0.7, 0.7, (2000, 2))
    for point in points:
        enclosed = np.ones(len(offsets), bool)
        for _, distance, direction, _ in Room(RoomSettings(), occupancy).surfaces(*point, 1.0):
            enclosed &= offsets @ (math.cos(direction), math.sin(direction)) < distance
        assert (occupancy.state_at(point + offsets[enclosed]) == FREE).all()


def test_a_ray_ends_where_small_steps_first_leave_the_free_space(case):
    occupancy, points = case
    angles, steps = np.linspace(0, math.tau, 9), np.arange(0, 2, 2e-4)
    for point in points[:10]:
        rays = point + steps[:, None, None] * np.c_[np.cos(angles), np.sin(angles)]
        solid = occupancy.state_at(rays) != FREE
        expected = np.where(solid.any(axis=0), steps[solid.argmax(axis=0)], np.inf)
        assert np.isclose(occupancy.cast(*point, angles, 2.0), expected, atol=1e-3).sum() >= 8  # steps skip a corner


def test_only_occupied_cells_block_the_sight(case):
    occupancy, points = case
    paths = np.linspace(points[:-1], points[1:], 20_000)
    blocked = (occupancy.state_at(paths) == OCCUPIED).any(axis=0)
    assert ((occupancy.walls_between(points[:-1], points[1:]) > 0) != blocked).sum() <= 1


def test_walls_and_listed_obstacles_are_counted_alike():
    room = Room(
        RoomSettings(obstacle_discs=(8, 1, 0.3), obstacle_boxes=(6, 0.5, 7, 1.5)), walled(walls=[(4, 0, 4.1, 4)])
    )
    ends = np.array([(3, 1), (5, 1), (7.5, 1), (9, 1), (5, 7.9)])
    assert room.walls_between(np.array([1, 1]), ends).tolist() == [0, 1, 2, 3, 0]


def test_a_beacon_in_a_wall_is_seen_from_its_own_side():
    occupancy = walled(walls=[(4, 0, 4.2, 4)])
    places = occupancy.before_walls(np.array([(4.03, 2, 2), (-0.05, 2, 2), (2, 2, 2)]))
    assert occupancy.walls_between(np.array([[(1, 1)], [(6, 1)]]), places).tolist() == [[0, 0, 0], [1, 1, 1]]
    assert places[2] == pytest.approx((2, 2))


def test_outlines_enclose_the_free_area_and_boxes_line_it(case):
    occupancy, _ = case
    area = sum((line[:-1, 0] * line[1:, 1] - line[1:, 0] * line[:-1, 1]).sum() / 2 for line in occupancy.outlines)
    assert area == pytest.approx((occupancy.cells == FREE).sum() * occupancy.resolution**2)
    assert (occupancy.state_at(occupancy.boxes()[:, :2]) != FREE).all()
    assert np.prod(walled((2, 1)).boxes()[:, 3:], axis=1).sum() == pytest.approx(2.1 * 1.1 - 2)


def test_the_default_arena_gives_way_to_the_map_and_another_stays():
    assert Room(RoomSettings(), walled()).arena == pytest.approx((0, 0, 10, 8))
    assert Room(RoomSettings(arena=(1, 1, 5, 5)), walled()).distance(4.5, 3, 2) == pytest.approx(0.5)


def test_an_unknown_speck_is_free_but_a_table_leg_stays():
    occupancy = walled()
    occupancy.cells[50, 50], occupancy.cells[80, 80], occupancy.cells[100:120, 100:120] = UNKNOWN, OCCUPIED, UNKNOWN
    assert occupancy.checked("it").cells[[50, 80, 110], [50, 80, 110]].tolist() == [FREE, OCCUPIED, UNKNOWN]
