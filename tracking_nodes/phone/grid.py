"""Values over the plane. Points are complex numbers, x + iy, which makes turning a step a multiplication."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array

Bounds = tuple[float, float, float, float]
"""x_min, y_min, x_max, y_max."""


def clipped(points: Array, bounds: Bounds) -> Array:
    return np.clip(points.real, bounds[0], bounds[2]) + 1j * np.clip(points.imag, bounds[1], bounds[3])


def around(points: Array, margin: float) -> Bounds:
    x, y = points.real, points.imag
    return float(x.min() - margin), float(y.min() - margin), float(x.max() + margin), float(y.max() + margin)


def as_rows(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def scatter(points: Array, weights: Array, centre: complex) -> Array:
    """The 2 × 2 second moment about `centre`; the weights sum to one."""
    offsets = as_rows(points - centre)
    return offsets.T @ (offsets * weights[:, None])


@dataclass(frozen=True, slots=True)
class Grid:
    """`values[row, column]` holds at `origin + spacing * (column + i row)`. There are at least 2 × 2."""

    origin: complex
    spacing: float
    values: Array

    @staticmethod
    def covering(bounds: Bounds, finest: float, most_nodes: int) -> "Grid":
        """Zeros, as finely spaced as about `most_nodes` allow."""
        width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
        spacing = max(finest, math.sqrt(width * height / most_nodes), 2 * max(width, height) / most_nodes)
        shape = max(2, math.ceil(height / spacing) + 1), max(2, math.ceil(width / spacing) + 1)
        return Grid(complex(bounds[0], bounds[1]), spacing, np.zeros(shape, np.float32))

    def nodes(self) -> Array:
        """Every node's position, in the order of `values.ravel()`."""
        rows, columns = np.indices(self.values.shape)
        return (self.origin + self.spacing * (columns + 1j * rows)).ravel()

    def holding(self, values: Array) -> "Grid":
        return Grid(self.origin, self.spacing, values.astype(np.float32).reshape(self.values.shape))

    def at(self, points: Array) -> Array:
        """Bilinear interpolation; beyond the edge, the edge's value."""
        height, width = self.values.shape
        scaled = (points - self.origin) / self.spacing
        x, y = np.clip(scaled.real, 0, width - 1 - 1e-9), np.clip(scaled.imag, 0, height - 1 - 1e-9)
        column, row = x.astype(np.intp), y.astype(np.intp)
        corner, flat, right = row * width + column, self.values.ravel(), x - column
        lower, upper = (flat[at] + right * (flat[at + 1] - flat[at]) for at in (corner, corner + width))
        return lower + (y - row) * (upper - lower)
