import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.network.measurement_models import BearingModel, BinaryModel, SensingSettings
from tracking_nodes.network.position_estimators import centroid_fix, expected_centroid_error, maximum_likelihood_fix

MODEL = BinaryModel(3.5, 0.8, 0.1)
seeds = st.integers(0, 10**6)


def chance(offset):
    """Eq. 1 as printed."""
    ratio = (math.log(0.1) / math.log(0.8) - 1) * 3.5**2 / (offset @ offset)
    return math.exp(math.log(0.1) / (1 + ratio))


def outcomes(offsets, conditioned):
    """Every outcome and its probability."""
    detected = np.array(list(itertools.product([False, True], repeat=len(offsets))))[int(conditioned) :]
    chances = np.array([chance(each) for each in offsets])
    probabilities = np.where(detected, chances, 1 - chances).prod(axis=1)
    return detected, probabilities / probabilities.sum()


def enumerated_information(offsets, conditioned):
    def logs(shift):
        return np.log(outcomes(offsets + shift, conditioned)[1])

    scores = np.array([(logs(step) - logs(-step)) / 2e-5 for step in 1e-5 * np.eye(2)])
    return scores * outcomes(offsets, conditioned)[1] @ scores.T


def test_detection_runs_from_certainty_through_the_stated_point_to_false_alarms():
    assert MODEL.probability(np.array([[0, 0], [0, 3.5], [1e6, 0]])) == pytest.approx([1, 0.8, 0.1])


@given(seeds, st.integers(1, 5))
def test_information_is_the_variance_of_the_score_over_all_outcomes(seed, count):
    offsets = np.random.default_rng(seed).uniform(-12, 12, (count, 2))
    assert MODEL.information(offsets).sum(axis=0) == pytest.approx(enumerated_information(offsets, False), abs=1e-7)
    assert MODEL.conditioned_information(offsets) == pytest.approx(enumerated_information(offsets, True), abs=1e-7)


def test_a_target_on_a_sensor_has_the_limit_of_the_information():
    around = MODEL.information(1e-4 * np.eye(2)).mean(axis=0)
    assert MODEL.information(np.zeros((1, 2)))[0] == pytest.approx(around, abs=1e-8)
    offsets = np.array([[0.0, 0.0], [3.0, 1.0]])
    assert MODEL.conditioned_information(offsets) == pytest.approx(MODEL.information(offsets).sum(axis=0))
    assert np.isfinite(BearingModel(0.05).information(offsets)).all()
    assert np.isfinite(MODEL.log_likelihood(offsets, np.array([False, True])))


@pytest.mark.parametrize("model", [MODEL, BearingModel(0.05)])
@given(st.floats(0.5, 20), st.floats(-3.1, 3.1))
def test_whitened_means_have_unit_noise(model, distance, angle):
    offset = distance * np.array([[math.cos(angle), math.sin(angle)]])
    slopes = (
        np.array([model.whitened_mean(offset + h)[0] - model.whitened_mean(offset - h)[0] for h in 1e-5 * np.eye(2)])
        / 2e-5
    )
    assert slopes @ slopes.T == pytest.approx(model.information(offset)[0], rel=1e-4, abs=1e-6)


def test_a_bearing_informs_across_the_line_of_sight():
    assert BearingModel(0.1).information(np.array([[5.0, 0.0]]))[0] == pytest.approx(np.diag([0, 4]))


@given(seeds, st.integers(1, 6))
def test_expected_error_is_the_sum_over_all_outcomes(seed, count):
    offsets = np.random.default_rng(seed).uniform(-12, 12, (count, 2))
    detected, probabilities = outcomes(offsets, True)
    errors = [np.sum(centroid_fix(-offsets, each) ** 2) for each in detected]
    assert expected_centroid_error(MODEL, offsets) == pytest.approx(probabilities @ errors)


@pytest.mark.parametrize("seed", range(12))
def test_the_maximum_likelihood_fix_is_as_likely_as_the_best_of_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    positions = random.uniform(0, 14, (16, 2))
    detected = random.random(16) < MODEL.probability(random.uniform(0, 14, 2) - positions)
    lines = map(np.linspace, positions.min(axis=0), positions.max(axis=0), (120, 120))
    grid = np.stack(np.meshgrid(*lines), axis=-1)[:, :, None]
    fix = maximum_likelihood_fix(MODEL, positions, detected)
    assert (
        MODEL.log_likelihood(fix - positions, detected) > MODEL.log_likelihood(grid - positions, detected).max() - 1e-3
    )


def test_there_is_no_fix_without_a_detection_and_one_from_a_single_sensor():
    position = np.array([[1.0, 2.0]])
    assert maximum_likelihood_fix(MODEL, position, np.array([False])) is None
    assert centroid_fix(position, np.array([False])) is None
    assert maximum_likelihood_fix(MODEL, position, np.array([True])) == pytest.approx([1, 2])


def test_a_detector_no_better_than_chance_is_refused():
    with pytest.raises(InputError, match="below detection_probability"):
        SensingSettings(false_alarm=0.8)
