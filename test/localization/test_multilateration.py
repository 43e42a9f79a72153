import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from tracking_nodes.core.jit import NO_ALLOCATION
from tracking_nodes.localization import multilateration as solver
from tracking_nodes.localization.models.beacon_range import DISTANCE

SQUARE = np.array([(-1, -1, 2.4), (1, -1, 2.4), (1, 1, 2.4), (-1, 1, 2.4)], dtype=float)
GRID = np.array([(x, y, 2.4) for x in (-1.5, 0, 1.5) for y in (-1.5, 0, 1.5)])
places = st.floats(-1.5, 1.5)


def rows_for(beacons, x, y, errors=0.0, sigma=0.06):
    return solver.range_rows(np.linalg.norm(beacons - (x, y, 0), axis=1) + errors, beacons, np.zeros(3), sigma)


def locate(rows, least=4):
    """The result, the position and its covariance."""
    result, solution, _ = solver.Locator()(rows, least)
    return result, solution["unknowns"][:2], solution["covariance"][:2, :2]


@numba.njit(**NO_ALLOCATION)
def bancroft(rows):
    for row in rows:
        row.used = True
    return solver.bancroft(rows)


@given(places, places, st.floats(-0.3, 0.3))
def test_bancroft_finds_the_position_and_a_common_bias(x, y, bias):
    assert bancroft(rows_for(GRID, x, y, bias)) == pytest.approx((x, y, bias), abs=1e-6)


@pytest.mark.parametrize(
    ("beacons", "place"),
    [
        pytest.param(SQUARE, (0, 0), id="all ranges equal"),
        pytest.param(SQUARE * (3, 3, 0), (0.5, 1), id="the beacons' plane holds the origin"),
        pytest.param(SQUARE[:3], (0.3, -0.2), id="three ranges"),
        pytest.param(SQUARE * (3, 3, 0), (3, 3), id="on a beacon"),
        pytest.param(SQUARE + np.array([5e5, 4e6, 0]), (5e5 + 0.3, 4e6), id="UTM coordinates"),
        pytest.param(SQUARE * (3, 3, 0), (20, -9), id="far outside"),
    ],
)
def test_geometries_that_trouble_bancroft(beacons, place):
    result, position, _ = locate(rows_for(beacons, *place))
    assert result == solver.FOUND
    assert position == pytest.approx(place, abs=1e-4, rel=0)


@pytest.mark.parametrize("bend", [0.0, 0.02])
def test_beacons_in_a_line_give_no_fix(bend):
    beacons = np.array([(0, 0, 2), (2, bend, 2), (4, 0, 2), (6, 0, 2)], dtype=float)
    assert locate(rows_for(beacons, 3, 1.5))[0] == solver.COLLINEAR


@given(places, places, st.integers(0, 8), st.sampled_from([-1.2, -0.5, 0.5, 3, 60]))
def test_an_echo_is_left_out(x, y, which, error):
    rows = rows_for(GRID, x, y, error * (np.arange(9) == which))
    result, position, _ = locate(rows)
    assert result == solver.FOUND
    assert np.flatnonzero(~rows["kept"]).tolist() == [which]
    assert position == pytest.approx((x, y), abs=1e-3)


def test_refinement_agrees_with_scipy_and_its_covariance_with_the_scatter():
    rng = np.random.default_rng(0)
    trials = [rows_for(GRID, 0.7, -0.4, 0.06 * rng.normal(size=9)) for _ in range(1500)]
    _, positions, covariances = zip(*map(locate, trials), strict=True)
    measured = trials[0]["values"][:, DISTANCE]
    peer = least_squares(lambda p: np.linalg.norm(GRID - (*p, 0), axis=1) - measured, (0, 0))
    assert positions[0] == pytest.approx(peer.x, abs=1e-4)
    assert np.var(positions, 0) == pytest.approx(np.mean(covariances, 0).diagonal(), rel=0.12)


@given(st.integers(0, 10**6))
def test_two_beacons_of_seven_that_are_swapped_on_the_map_are_left_out(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(7) + rng.uniform(-0.2, 0.2, 7)) * 2 * np.pi / 7
    beacons, place = np.column_stack([7 * np.cos(angles), 5 * np.sin(angles), np.full(7, 2)]), rng.uniform(-3, 3, 2)
    ranges = np.linalg.norm(beacons - (*place, 0), axis=1)
    ranges[pair] = ranges[(pair := rng.choice(7, 2, replace=False))[::-1]]
    result, position, _ = locate(solver.range_rows(ranges, beacons, np.zeros(3), 0.02))
    assert result == solver.FOUND
    assert position == pytest.approx(place, abs=0.08)


@given(places, places, st.floats(-3, 3))
def test_two_listeners_give_the_heading_and_the_place_of_their_centre(x, y, yaw):
    listeners = np.repeat([(0.5, 0.1, 0), (0.1, 0.1, 0)], 4, axis=0)
    turned = listeners @ [[np.cos(yaw), np.sin(yaw), 0], [-np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]] + (x, y, 0)
    beacons = np.tile(SQUARE * (2, 2, 1), (2, 1))
    rows = solver.range_rows(np.linalg.norm(beacons - turned, axis=1), beacons, listeners, 0.02)
    result, solution, centre = solver.Locator()(rows)
    assert (result, centre.tolist()) == (solver.FOUND, pytest.approx([0.3, 0.1]))
    assert solution["unknowns"][:2] == pytest.approx(turned.mean(0)[:2], abs=1e-3)
    assert np.cos(solution["unknowns"][2] - yaw) == pytest.approx(1, abs=1e-4)
