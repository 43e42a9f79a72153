"""The measurement and the resampling that both particle filters use."""

from typing import NamedTuple

import numpy as np

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.core.geometry import Array

UNLIMITED_M = 1e9
GOOD_FIX_SHARE = 0.15
"""A position whose standard deviation is within this share of its range needs no prior on the range."""


class Measurement(NamedTuple):
    """A bearing in the map frame, with the model of its sensor. `direction` is NaN for a missed detection.

    Clutter, such as a reflection, persists. If the sensor's last bearing was false, this one has the same source
    with probability `clutter_persistence`, and then the density `clutter_density`. `sensor_bit` marks the sensor in a
    particle's clutter flags. `bias` numbers the sensor's bias in a particle, where it is held in units of `bias_unit`
    (rad); a sensor that has none of its own takes 0, the part that all share. `sensors` has the last x, y and
    `bias_unit` of those that have; the last is 0 for one that does not see the target now.
    """

    x: float
    y: float
    direction: float
    sigma: float
    position_sigma: float
    blind_range: float
    detection_probability: float
    false_fraction: float
    clutter_persistence: float = 0.0
    clutter_density: float = 0.0
    sensor_bit: int = 0
    reach: float = UNLIMITED_M
    bias: int = 0
    bias_unit: float = 0.0
    sensors: Array = np.empty((0, 3))


@compiled
def systematic_resample(weights: Array, offset: float) -> Array:
    """`core.sampling.systematic`, compiled, for normalized weights and as many children as parents."""
    count = len(weights)
    # Marking where each particle's children end, then summing, needs no branch that the processor could mispredict.
    parents = np.zeros(count + 1, np.int64)
    passed = 0.0
    for index in range(count - 1):
        passed += weights[index]
        parents[min(int(passed * count + offset), count)] += 1
    for index in range(1, count):
        parents[index] += parents[index - 1]
    return parents[:count]
