import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from tracking_nodes.localization import multilateration as solver

SQUARE = np.array([(-1, -1, 2.4), (1, -1, 2.4), (1, 1, 2.4), (-1, 1, 2.4)], dtype=float)
GRID = np.array([(x, y, 2.4) for x in (-1.5, 0, 1.5) for y in (-1.5, 0, 1.5)])
places = st.floats(-1.5, 1.5)


def rows_for(beacons, x, y, errors=0.0, sigma=0.06):
    rows = solver.FixRange.zeros(len(beacons))
    (rows["x"], rows["y"], rows["height"]), rows["variance"], rows["used"] = beacons.T, sigma**2, 1
    rows["range"] = np.linalg.norm(beacons - (x, y, 0), axis=1) + errors
    return rows


def locate(rows, least=4):
    solutions = solver.Fix.zeros(3)
    return solver.locate(rows, least, solutions), solutions[0]


@given(places, places, st.floats(-0.3, 0.3))
def test_bancroft_finds_the_position_and_a_common_bias(x, y, bias):
    assert solver.bancroft(rows_for(GRID, x, y, bias)) == pytest.approx((x, y, bias), abs=1e-6)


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
    result, solution = locate(rows_for(beacons, *place))
    assert result == solver.FOUND
    assert solution.item()[:2] == pytest.approx(place, abs=1e-4, rel=0)


@pytest.mark.parametrize("bend", [0.0, 0.02])
def test_beacons_in_a_line_give_no_fix(bend):
    beacons = np.array([(0, 0, 2), (2, bend, 2), (4, 0, 2), (6, 0, 2)], dtype=float)
    assert locate(rows_for(beacons, 3, 1.5))[0] == solver.COLLINEAR


@given(places, places, st.integers(0, 8), st.sampled_from([-1.2, -0.5, 0.5, 3, 60]))
def test_an_echo_is_left_out(x, y, which, error):
    rows = rows_for(GRID, x, y, error * (np.arange(9) == which))
    result, solution = locate(rows)
    assert result == solver.FOUND
    assert np.flatnonzero(rows["used"] == 0).tolist() == [which]
    assert solution.item()[:2] == pytest.approx((x, y), abs=1e-3)


def test_refinement_agrees_with_scipy_and_its_covariance_with_the_scatter():
    rng = np.random.default_rng(0)
    trials = [rows_for(GRID, 0.7, -0.4, 0.06 * rng.normal(size=9)) for _ in range(1500)]
    solutions = np.array([locate(rows)[1] for rows in trials])
    peer = least_squares(lambda p: rows_for(GRID, *p)["range"] - trials[0]["range"], (0, 0))
    assert solutions[0].item()[:2] == pytest.approx(peer.x, abs=1e-4)
    assert [solutions["x"].var(), solutions["y"].var()] == pytest.approx(
        solutions["covariance"][:, [0, 3]].mean(0), rel=0.12
    )
