"""A robot that is not round, against distances between sampled outlines."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.ideal_base import Base
from support.samples import generator

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings, gaps_between
from tracking_nodes.robot.collision_avoidance import Limits
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings
from tracking_nodes.robot.simulation.surroundings import Surroundings

LONG = "[[0.6, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.6, -0.2]]"
OUTLINE = Limits(footprint=LONG).outline
DOOR = (2, 0.35, 2.2, 3, 2, -3, 2.2, -0.35)
PLACES = st.builds(complex, st.floats(-1.5, 1.5), st.floats(-1.5, 1.5))


def edges_at(pose):
    corners = complex(*pose[:2]) + OUTLINE.corners * np.exp(1j * pose[2])
    return np.array([(a.real, a.imag, b.real, b.imag, 0) for a, b in zip(corners, np.roll(corners, 1), strict=True)])


@given(PLACES, PLACES)
def test_the_gap_to_a_segment_is_the_least_between_the_outlines(start, end):
    assume(not (-0.3 <= start.real <= 0.6 and abs(start.imag) <= 0.2))
    least = gaps_between(edges_at((0, 0, 0)), np.array([start.real, start.imag, end.real, end.imag, 0])).min()
    assert max(OUTLINE.gaps(np.array([start]), np.array([end]))[0][0], 0) == pytest.approx(least, abs=1e-6)


@given(st.floats(-4, 4), st.floats(0.001, 0.5), st.sampled_from([-1, 1]))
def test_the_free_turn_and_the_swing_agree_with_turning_the_corners_step_by_step(bearing, room, sense):
    turns, bearings = np.linspace(0, math.tau, 4000), np.array([bearing])
    reach = (OUTLINE.corners * np.exp(1j * (sense * turns[:, None] - bearing))).real.max(axis=1)
    reach -= reach[0]
    assume(abs(reach.max() - room) > 1e-4)
    first = min(turns[reach > room], default=math.inf)
    assert OUTLINE.free_turn(bearings, np.array([room]), sense)[0] == pytest.approx(first, abs=0.01)
    assert OUTLINE.swing(bearings, *np.sort([[0], [sense]], axis=0))[0] == pytest.approx(
        reach[turns <= 1].max(), abs=2e-3
    )


def lab(knows, room, **values):
    """A base that knows the room from its settings, or sees it by laser; and its sensors."""
    if knows == "listed":
        return Base(**room, **values), {}
    laser = Laser(LaserSettings(laser_noise=0), "", generator(0))
    surroundings = Surroundings(RoomSettings(**room), DX)
    (base := Base(**values)).mount("laser", (0, 0, 0))
    return base, {"scan": lambda _: laser.scan(base.now, base.pose, surroundings)}


@pytest.mark.parametrize("knows", ["listed", "seen"])
def test_it_passes_a_door_that_its_circle_does_not_fit_and_stops_by_its_nose(knows):
    room = {"arena": (-3, -3, 5, 3), "obstacle_boxes": DOOR}
    for values, end in (({"footprint": LONG}, 5 - 0.7), ({"robot_radius": OUTLINE.reach}, 1.36)):
        base, sensors = lab(knows, room, **values)
        base.run(35, **sensors)
        assert base.pose[0] == pytest.approx(end, abs=0.03)


@pytest.mark.parametrize("knows", ["listed", "seen"])
@pytest.mark.parametrize("seed", range(3))
def test_no_command_drives_or_swings_it_into_anything(knows, seed):
    room = {"arena": (-1.2, -0.9, 1.5, 1.1), "obstacle_discs": (0.2, 0.6, 0.1), "obstacle_boxes": (1, -0.6, 1.2, -0.3)}
    settings = RoomSettings(**room)
    solid = np.vstack([np.c_[line[:-1], line[1:], np.zeros(len(line) - 1)] for line in settings.outlines()])
    (base, sensors), random, gaps = lab(knows, room, footprint=LONG), generator(seed), []
    for v, w in random.uniform((-0.6, -2), (0.6, 2), (12, 2)).tolist():
        for _ in range(25):
            base.run(0.1, v, w, **sensors)
            gaps.append(gaps_between(edges_at(base.pose)[:, None], solid).min())
    assert 0.005 < min(gaps) < 0.15


@pytest.mark.parametrize(
    ("footprint", "words"),
    [
        ("[[1, 1], [0, 1]]", "4 numbers"),
        ("[[1, 1], [0, 0], [-1, -1]]", "one line"),
        ("[[1, 1], [2, 1], [2, 2]]", "enclose"),
        ("[[300, 200], [-300, 0], [300, -200]]", "metres"),
    ],
)
def test_a_footprint_that_is_no_outline_is_refused(footprint, words):
    with pytest.raises(InputError, match=words):
        Limits(footprint=footprint)


def test_nav2s_empty_footprint_leaves_the_radius():
    assert Limits(footprint="[]", robot_radius=0.2).radius == 0.2
