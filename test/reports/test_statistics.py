import itertools
import math

import numpy as np
import pytest
from scipy import signal, stats

from tracking_nodes.reports.statistics import (
    holm,
    jackknife_samples,
    mean_difference,
    mean_interval,
    share_difference,
    share_interval,
)


def pairs(gained, lost, same):
    return np.repeat([1.0, 0, 1], (gained, lost, same)), np.repeat([0.0, 1, 1], (gained, lost, same))


@pytest.mark.parametrize("count", [2, 3, 10, 200])
def test_means_and_paired_differences_agree_with_scipy(count):
    first, second = np.random.default_rng(count).normal(5, 2, (2, count))
    found, theirs = mean_interval(first), stats.ttest_1samp(first, 0).confidence_interval()
    assert (found.value, found.low, found.high) == pytest.approx((first.mean(), *theirs))
    found, theirs = mean_difference(first, second), stats.ttest_rel(first, second)
    assert (found.low, found.high, found.p_value) == pytest.approx((*theirs.confidence_interval(), theirs.pvalue))


def test_only_seeds_in_which_both_have_the_figure_are_paired():
    found = mean_difference(np.array([1, math.nan, 4, 9, 3]), np.array([0, 50, 2, math.nan, 0]))
    assert (found.value, found.count) == (2, 3)
    assert found.p_value == pytest.approx(stats.ttest_1samp([1, 2, 3], 0).pvalue)


def test_one_sample_has_no_interval_and_none_has_no_mean():
    one, none = mean_interval(np.array([3, math.nan])), mean_interval(np.array([math.nan]))
    assert (one.value, one.count, none.count) == (3, 1, 0) and np.isnan([one.low, one.high, none.value]).all()
    assert math.isnan(share_interval(np.array([math.nan])).value)


def test_equal_differences_are_judged_by_the_sign_test():
    times = np.array([24.7, 25.1, 30.2])
    assert mean_difference(times + 0.1, times).p_value == stats.binomtest(3, 3).pvalue
    assert mean_difference(times, times).p_value == 1


@pytest.mark.parametrize(("ones", "count"), [(0, 1), (0, 20), (7, 20), (20, 20), (499, 500)])
def test_shares_agree_with_scipy(ones, count):
    found = share_interval((np.arange(count) < ones).astype(float))
    assert (found.low, found.high) == pytest.approx(stats.binomtest(ones, count).proportion_ci(), abs=1e-9)


@pytest.mark.parametrize(("gained", "lost"), [(5, 0), (6, 0), (3, 9), (4, 4)])
def test_the_test_of_paired_shares_is_mcnemars(gained, lost):
    found = share_difference(*pairs(gained, lost, 8))
    assert found.value == (gained - lost) / (gained + lost + 8)
    assert found.p_value == pytest.approx(stats.binomtest(gained, gained + lost).pvalue)


@pytest.mark.parametrize(("gain", "loss"), [(0.02, 0.02), (0.2, 0.2), (0.3, 0.05), (0.6, 0.1), (0.9, 0.01)])
def test_the_interval_of_paired_shares_covers_the_truth_over_all_outcomes(gain, loss):
    outcomes = [(up, down, 20 - up - down) for up, down in itertools.product(range(21), repeat=2) if up + down <= 20]
    covers = [(found := share_difference(*pairs(*each))).low <= gain - loss <= found.high for each in outcomes]
    assert stats.multinomial.pmf(outcomes, 20, [gain, loss, 1 - gain - loss]) @ covers > 0.94


def test_holm_steps_down_and_stops_at_the_first_failure():
    assert holm([0.04, 0.012, math.nan, 0.016, 0.024]) == [True, True, False, True, True]
    assert holm([0.04, 0.012, 0.017, 0.024]) == [False, True, False, False]


def test_the_jackknife_of_a_mean_gives_the_blocks_means():
    values = np.random.default_rng(0).normal(size=50)
    samples = jackknife_samples(lambda chosen: values[chosen].mean(), np.arange(50) // 5, 10)
    assert samples == pytest.approx(values.reshape(10, 5).mean(axis=1))


def test_the_jackknife_covers_the_rms_of_errors_that_repeat_each_other():
    noise = np.random.default_rng(0).normal(size=(400, 4200))
    covered = 0
    for errors in signal.lfilter([math.sqrt(1 - 0.9**2)], [1, -0.9], noise)[:, 200:]:
        samples = jackknife_samples(
            lambda chosen, e=errors: np.sqrt(np.mean(e[chosen] ** 2)), np.arange(4000) // 400, 10
        )
        covered += (found := mean_interval(samples)).low <= 1 <= found.high
    assert 0.91 < covered / 400 < 0.98
