"""The sensors that together tell the most about a target whose distribution is given by samples."""

import numpy as np

from tracking_nodes.core.geometry import Array

_NEGLIGIBLE = 0.02
"""A sensor that adds less than this share of what the first one gave is left asleep."""


def most_informative(whitened_means: Array, weights: Array, count: int, utility: Array) -> Array:
    """The indices of up to `count` sensors, chosen greedily by mutual information times `utility`.

    `whitened_means` is (sensors, samples, readings): what each sensor would read, in units of its noise, if each sample
    were the truth. The readings are taken as jointly Gaussian with the covariance that the samples give them, so that
    conditioning on a chosen sensor is one rank-one update (Potter's), however many have been chosen. The target's own
    distribution may have any shape.
    """
    centred = whitened_means - np.einsum("s,nsr->nr", weights, whitened_means)[:, None]
    deviations = np.ascontiguousarray((centred * np.sqrt(weights)[:, None]).transpose(0, 2, 1))
    rows = deviations.reshape(-1, len(weights))
    utility = utility.astype(float)
    chosen: list[int] = []
    least_gain = 0.0
    for _ in range(min(count, len(deviations))):
        gains = utility * np.log1p(np.einsum("nrs,nrs->n", deviations, deviations))
        best = int(gains.argmax())
        if chosen and gains[best] <= least_gain:
            break
        least_gain = least_gain or _NEGLIGIBLE * gains[best]
        chosen.append(best)
        utility[best] = 0.0
        for row in deviations[best]:
            variance = 1 + row @ row
            rows -= np.outer(rows @ row, row / (variance + np.sqrt(variance)))
    return np.array(chosen)
