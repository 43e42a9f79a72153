import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings, gaps_between

edges = st.tuples(*[st.integers(-20, 20).map(lambda tenths: tenths / 10)] * 4, st.sampled_from([0, 0.2]))


@given(edges, edges)
def test_the_gap_between_two_edges_is_the_least_between_their_points(first, second):
    a, b = (np.linspace(edge[:2], edge[2:4], 300) for edge in (first, second))
    sampled = np.linalg.norm(a[:, None] - b, axis=2).min() - first[4] - second[4]
    assert sampled - 0.02 <= gaps_between(np.array(first), np.array(second)) <= sampled + 1e-9


def test_rows_become_discs_boxes_and_polygons_with_signed_distances():
    ell = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [0, 0]]
    values = {"obstacle_discs": [[5, 0, 1]], "obstacle_boxes": "-3,-3,-2,-2", "obstacle_polygons": ell * 2}
    room = RoomSettings().updated(values)
    disc, box, polygon, _ = room.fixed_obstacles
    assert (disc.distance(5, 0.25), box.distance(1, 2)) == (-0.75, 5)
    assert (polygon.distance(1.5, 1.25), polygon.distance(0.25, 1)) == (0.25, -0.25)
    assert [np.allclose(line[0], line[-1]) for line in room.outlines()] == [True] * 5


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("obstacle_discs", "1,2", "x, y, radius"),
        ("obstacle_discs", "1,2,0", "positive"),
        ("obstacle_discs", "1e300,2,1", "in metres"),
        ("obstacle_boxes", "1,1,0,2", "the lesser first"),
        ("obstacle_boxes", "0,0,1,1," * 51, "200 or fewer"),
        ("obstacle_polygons", "0,0,1,0,1,1", "not closed"),
        ("obstacle_polygons", "0,0,1,0,0,0", "three corners"),
    ],
)
def test_a_shape_that_is_none_is_refused(name, value, words):
    with pytest.raises(InputError, match=words):
        RoomSettings().updated({name: value})
