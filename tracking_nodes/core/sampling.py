"""Random draws."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class SeedSettings(Settings):
    seed: int = setting(0, "", "seed of all random numbers", low=0, high=2**31 - 1)


def systematic(weights: Array, count: int, offset: float) -> Array:
    """Indices drawn in proportion to `weights` with one random number, `offset`, in [0, 1)."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges[:-1], (np.arange(count) + offset) * (edges[-1] / count))
