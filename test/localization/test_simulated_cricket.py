import math

import numpy as np
import pytest
from support.rooms import walled

from tracking_nodes.localization.simulation.cricket import CricketModel, CricketSettings

BEACONS = {"above": (0, 1, 2), "edge": (1.9, 1, 2), "outside": (2.1, 1, 2)}


def heard(seconds, **values):
    model = CricketModel(CricketSettings(**values), BEACONS, {"nose": (1, 0, 0)}, np.random.default_rng(0))
    return [(t, each) for t in np.arange(0, seconds, 0.1) for each in model.measure(t, (0, 0, math.pi / 2))]


def test_noise_cone_and_echoes():
    ranges = [each for _, each in heard(3000)]
    assert {each.beacon for each in ranges} == {"above", "edge"}
    errors = np.array([each.range - 2 for each in ranges if each.beacon == "above"])
    assert np.std(errors[abs(errors) < 0.2]) == pytest.approx(0.06, rel=0.06)
    assert np.mean(abs(errors) > 0.2) == pytest.approx(0.03, abs=0.01)


def test_once_a_second_with_gaps_of_four_to_five():
    intervals = np.diff(sorted({time for time, _ in heard(600, miss_rate=0)}))
    assert np.median(intervals) == pytest.approx(1)
    assert 4.5 < intervals.max() < 12


def test_stock_beacons_chirp_apart():
    times = [time for time, _ in heard(200, chirps="in_turn", gap_rate=0, miss_rate=0)]
    assert len(times) == pytest.approx(400, rel=0.05)
    assert len(set(times)) > 0.9 * len(times)


def test_a_maps_wall_stops_the_sound():
    model = CricketModel(CricketSettings(), BEACONS, {"": (0, 0, 0)}, np.random.default_rng(0))
    model.set_map(walled((6, 4), [(1.0, -2, 1.1, 2)], (-3, -2)))
    assert {each.beacon for time in range(20) for each in model.measure(time, (0.7, 1, 0))} == {"above"}
    assert {each.beacon for time in range(20) for each in model.measure(time, (1.4, 1, 0))} == {"edge", "outside"}
