"""A position from one snapshot. `positions` is (n, 2), in metres, and `detected` holds n booleans."""

from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.measurement_models import BinaryModel, squared_length

_GRID_LINES_PER_RANGE, _MOST_GRID_LINES = 4, 60
_PEAKS = 3
_REFINEMENTS, _REFINEMENT_RATIO = 4, 3
_STENCIL = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 2 * _REFINEMENT_RATIO + 1)]), axis=-1).reshape(-1, 2)


def centroid_fix(positions: Array, detected: Array) -> Array | None:
    """Eq. 3, or None without a detection."""
    return positions[detected].mean(axis=0) if detected.any() else None


def maximum_likelihood_fix(model: BinaryModel, positions: Array, detected: Array) -> Array | None:
    """The maximum of eq. 2 within the sensors' bounding box, or None without a detection.

    The likelihood has several maxima, so a grid finds the best few and each is refined, to about 1% of a cell.
    """
    if not detected.any():
        return None

    def log_likelihood(points: Array) -> Array:
        return model.log_likelihood(points[..., None, :] - positions, detected)

    low, high = positions.min(axis=0), positions.max(axis=0)
    lines = np.ceil(_GRID_LINES_PER_RANGE * (high - low) / model.detection_range)
    lines = np.clip(lines, 2, _MOST_GRID_LINES).astype(int)
    grid = np.stack(np.meshgrid(*map(np.linspace, low, high, lines)), axis=-1)
    logs = log_likelihood(grid)
    is_peak = logs == maximum_filter(logs, size=3, mode="nearest")
    peaks = grid[is_peak][np.argsort(-logs[is_peak])[:_PEAKS]]
    spacing = (high - low) / (lines - 1)
    for _ in range(_REFINEMENTS):
        points = np.clip(peaks[:, None] + _STENCIL * spacing, low, high)
        logs = log_likelihood(points)
        peaks = points[np.arange(len(peaks)), logs.argmax(axis=1)]
        spacing = spacing / _REFINEMENT_RATIO
    return peaks[logs.max(axis=1).argmax()]


def expected_centroid_error(model: BinaryModel, offsets: Array) -> Array:
    """Eq. 9: the centroid's exact mean squared error, in m², given that some sensor detects.

    `offsets` is (..., n, 2), from the sensors to the target; all 2ⁿ − 1 outcomes are summed.
    """
    count = offsets.shape[-2]
    probabilities = np.ones((*offsets.shape[:-2], 1))
    for detection in np.moveaxis(model.probability(offsets), -1, 0)[..., None]:
        probabilities = np.concatenate([probabilities * (1 - detection), probabilities * detection], axis=-1)
    centroids = np.stack([offsets[..., axis] @ _centroid_shares(count) for axis in (0, 1)], axis=-1)
    return (probabilities[..., 1:] * squared_length(centroids)).sum(axis=-1) / probabilities[..., 1:].sum(axis=-1)


@cache
def _centroid_shares(count: int) -> Array:
    """Each sensor's share in the centroid of each outcome with a detection; bit i of an outcome is sensor i."""
    detected = (np.arange(1, 2**count) >> np.arange(count)[:, None]) & 1
    return detected / detected.sum(axis=0)
