"""Confidence intervals of a figure over runs, and of its difference between runs that are paired."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, betaincinv, ndtri, stdtr, stdtrit

from tracking_nodes.core.geometry import Array

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Estimate:
    """A mean or a share of `count` samples, with its interval; NaN stands for what they cannot show.

    A difference also has the two-sided p-value of there being none.
    """

    value: float
    low: float
    high: float
    count: int
    p_value: float = math.nan


def mean_interval(samples: Array) -> Estimate:
    """Student's t interval, of the samples that are not NaN."""
    samples = samples[~np.isnan(samples)]
    count, mean = len(samples), float(samples.mean()) if len(samples) else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan, count)
    reach = float(stdtrit(count - 1, 1 - _TAIL) * samples.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - reach, mean + reach, count)


def share_interval(samples: Array) -> Estimate:
    """Clopper and Pearson's exact interval, of ones and zeros. It has a width also when all agree."""
    samples = samples[~np.isnan(samples)]
    count, ones = len(samples), int(samples.sum())
    if not count:
        return Estimate(math.nan, math.nan, math.nan, 0)
    low = float(betaincinv(ones, count - ones + 1, _TAIL)) if ones else 0.0
    high = float(betaincinv(ones + 1, count - ones, 1 - _TAIL)) if ones < count else 1.0
    return Estimate(ones / count, low, high, count)


def mean_difference(samples: Array, reference: Array) -> Estimate:
    """The paired t interval and test, over the pairs in which both have a value."""
    differences = (samples - reference)[~np.isnan(samples - reference)]
    found = mean_interval(differences)
    if found.count < 2:
        return found
    spread = float(differences.std(ddof=1))
    if spread <= 1e-9 * abs(found.value):
        # Figures in steps, such as times, can agree by chance; the sign test does not divide by their spread.
        p_value = 2.0 ** (1 - found.count) if found.value else 1.0
    else:
        p_value = 2 * float(stdtr(found.count - 1, -abs(found.value) * math.sqrt(found.count) / spread))
    return Estimate(found.value, found.low, found.high, found.count, p_value)


def share_difference(samples: Array, reference: Array) -> Estimate:
    """Of paired ones and zeros: Bonett and Price's adjusted Wald interval, and McNemar's exact test."""
    differences = (samples - reference)[~np.isnan(samples - reference)]
    count, gained, lost = len(differences), int((differences > 0).sum()), int((differences < 0).sum())
    if not count:
        return Estimate(math.nan, math.nan, math.nan, 0)
    gain, loss = (gained + 1) / (count + 2), (lost + 1) / (count + 2)
    reach = float(ndtri(1 - _TAIL)) * math.sqrt((gain + loss - (gain - loss) ** 2) / (count + 2))
    p_value = min(1.0, 2 * float(bdtr(min(gained, lost), gained + lost, 0.5))) if gained + lost else 1.0
    low, high = max(-1.0, gain - loss - reach), min(1.0, gain - loss + reach)
    return Estimate((gained - lost) / count, low, high, count, p_value)


def holm(p_values: Sequence[float]) -> list[bool]:
    """Which tests reject, if the chance of any false rejection among them is to be 1 − `CONFIDENCE`. NaN is no test."""
    tests = sorted((value, index) for index, value in enumerate(p_values) if not math.isnan(value))
    rejected = [False] * len(p_values)
    for rank, (value, index) in enumerate(tests):
        if value * (len(tests) - rank) > 1 - CONFIDENCE:
            break
        rejected[index] = True
    return rejected


def jackknife_samples(statistic: Callable[[Array], Array], blocks: Array, count: int) -> Array:
    """Samples whose `mean_interval` is the block jackknife's interval about the statistic of all the data.

    `blocks` numbers each datum from 0 to `count` − 1, and `statistic` gives figures from a mask of the data. The
    samples, a row for each block, are Tukey's pseudo-values centred on the whole; equal blocks make pairs.
    """
    whole = statistic(np.ones(len(blocks), bool))
    without = np.array([statistic(blocks != block) for block in range(count)])
    return whole - (count - 1) * (without - without.mean(axis=0))
