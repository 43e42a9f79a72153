import cmath

import numpy as np
import pytest
from support.samples import generator

from tracking_nodes.reports.alignment import find_misalignment

SIGMA = 0.04


def wander(random, seconds=90):
    """A smooth path as a function of time, which does not repeat."""
    rates, weights = random.uniform(-0.4, 0.4, 6), random.normal(0, 0.7, (6, 2)) @ (1, 1j)
    return lambda time: np.exp(1j * np.outer(time, rates)) @ weights + (3 + 2j), np.arange(0, seconds, 0.1)


def rows(time, places):
    return np.column_stack([time, places.real, places.imag])


def noisy(random, places):
    return places + random.normal(0, SIGMA / 2**0.5, (len(places), 2)) @ (1, 1j)


@pytest.mark.parametrize("offset", [0, 2.5, -17.3, 1.7e9])
@pytest.mark.parametrize("frame", [None, (0.5, 0.0, False), (3 - 40j, 2.0, False), (1j, -1.0, True)])
@pytest.mark.parametrize("seed", range(3))
def test_the_offset_and_the_frame_are_found_and_no_more_than_is_needed(seed, frame, offset):
    random = generator(seed)
    place, time = wander(random)
    true_time = np.delete(np.arange(8, 110, 1 / 30), np.s_[900:1100])
    shift, yaw, mirrored = frame or (0, 0, False)
    true = (place(true_time) - shift) * cmath.exp(-1j * yaw)
    truth = rows(true_time - offset, true.conj() if mirrored else true)
    found = find_misalignment(rows(time, noisy(random, place(time))), truth, SIGMA)
    if not (offset or frame):
        assert found is None
    else:
        assert (bool(found.offset), found.moves, found.mirrored) == (bool(offset), bool(frame), mirrored)
        assert found.offset == pytest.approx(offset, abs=0.02, rel=0)
        assert np.abs(found.places(truth[:, 1:] @ (1, 1j)) - place(true_time)).max() < 0.03


@pytest.mark.parametrize("fault", ["wanders", "lost for a while", "stands with a bias", "another drive", "scale"])
@pytest.mark.parametrize("seed", range(4))
def test_a_bad_estimate_is_not_blamed_on_the_truth(seed, fault):
    random = generator(seed)
    (place, time), (other, _) = wander(random), wander(random)
    true = np.full(len(time), 1 + 1j) if fault == "stands with a bias" else place(time)
    estimate = {
        "wanders": true + 0.3 * (other(3 * time) - (3 + 2j)),
        "lost for a while": true + 3 * (time < 20),
        "stands with a bias": true + 0.5,
        "another drive": other(time),
        "scale": 1.2 * (true - true.mean()) + true.mean(),
    }[fault]
    assert find_misalignment(rows(time, noisy(random, estimate)), rows(time, true), SIGMA) is None
