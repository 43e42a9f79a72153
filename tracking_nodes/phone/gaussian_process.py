"""The expected signal strengths anywhere on a floor, and so the likelihood of a given scan there."""

import math

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.grid import Grid, around, as_rows
from tracking_nodes.phone.messages import Scan
from tracking_nodes.phone.radio_map import RadioMap, age_weighted

MOST_POINTS = 2500
MOST_ACCESS_POINTS = 3000
_MOST_NODES = 5000
_MOST_GRID_NODES = 30_000
_BLOCK_ROWS = 16
_REACH_M = 12.0
_POWER = 1.3
_LEVEL_WEIGHT = 0.3
_MANY_ACCESS_POINTS = 25
_SHARPNESS = 6.0
_LEAST_MISMATCH = 1e-3
_ROUGH_VARIANCE, _ROUGH_DECAY = 0.03, 6
_NOISE_VARIANCE, _SHARED_NOISE_VARIANCE, _NOISE_CORRELATION_S = 0.17, 0.1, 15
"""Variances are relative to the Matérn term's."""


def _kernel(first: Array, second: Array, length: float) -> Array:
    """Matérn 3/2 for the fall of a signal with distance, and a little of a rough term for walls."""
    kernel, rows, columns = np.empty((len(first), len(second)), np.float32), as_rows(first), as_rows(second)
    # A few rows at a time stay in the processor's cache; a whole floor's temporaries would take hundreds of MB.
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        scaled = cdist(rows[block], columns).astype(np.float32) / np.float32(length)
        matern = (1 + math.sqrt(3) * scaled) * np.exp(-math.sqrt(3) * scaled)
        kernel[block] = matern + _ROUGH_VARIANCE * np.exp(-_ROUGH_DECAY * scaled)
    return kernel


def _noise(times: Array) -> Array:
    """Scans within seconds of each other share cached readings, a crowd and a pose, and so most of their error."""
    apart = np.fmin(np.abs(times[:, None] - times), 600).astype(np.float32)  # fmin takes an unknown time as far apart
    noise = _SHARED_NOISE_VARIANCE * np.exp(apart / -_NOISE_CORRELATION_S)
    np.fill_diagonal(noise, _NOISE_VARIANCE)
    return noise


def _merged(positions: Array, values: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    """Means over squares, just large enough to leave `MOST_POINTS`."""
    side = 0.5
    while (groups := np.unique(np.round(positions / side), return_inverse=True)[1]).max() >= MOST_POINTS:
        side *= 1.25
    means = sparse.csr_array((1 / np.bincount(groups)[groups], (groups, np.arange(len(groups)))))
    return means @ positions, means @ values


class RadioField:
    """A Gaussian process over one floor for each access point's strength, evaluated at the nodes of a grid."""

    def __init__(self, radio_map: RadioMap, floor: int) -> None:
        self._map = radio_map
        rows = np.flatnonzero(radio_map.floors == floor)
        positions, times, values = radio_map.positions[rows], radio_map.times[rows], radio_map.matrix(_POWER)[rows]
        if len(rows) > MOST_POINTS:
            positions, values = _merged(positions, values)
            times = np.full(len(positions), math.nan)
        heard = np.bincount(values.indices, minlength=values.shape[1])
        kept = np.argsort(-heard, kind="stable")[: min(MOST_ACCESS_POINTS, np.count_nonzero(heard))]
        self._rows = np.full(values.shape[1], -1)
        self._rows[kept] = np.arange(len(kept))

        extent = math.hypot(np.ptp(positions.real), np.ptp(positions.imag))
        self._lay_grid(positions, min(_REACH_M, 2 + extent / 4))
        nodes, length = self._grid.nodes()[self._near], min(25.0, 2 + extent / 2)
        covariance = _kernel(positions, positions, length)
        covariance += _noise(times)
        # LAPACK works in place on columns. The covariance is symmetric, so its transpose serves.
        factor = linalg.cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        readings = values[:, kept].astype(np.float32).toarray(order="F")
        weights = linalg.cho_solve(factor, readings, overwrite_b=True, check_finite=False)
        self._expected = weights.T @ _kernel(positions, nodes, length)
        self._energy = np.einsum("an,an->n", self._expected, self._expected)

    def _lay_grid(self, positions: Array, reach: float) -> None:
        tree, spacing = KDTree(as_rows(positions)), reach / 10
        while True:
            self._grid = Grid.covering(around(positions, reach), spacing, _MOST_GRID_NODES)
            distances = tree.query(as_rows(self._grid.nodes()), distance_upper_bound=reach + self._grid.spacing)[0]
            self._near = np.flatnonzero(np.isfinite(distances))
            if len(self._near) <= _MOST_NODES:
                return
            spacing = self._grid.spacing * 1.02 * math.sqrt(len(self._near) / _MOST_NODES)

    def likelihood(self, scan: Scan) -> Grid | None:
        """The scan's log-likelihood, zero at its best; None if it shares no access point with this floor.

        It is a power of the mismatch, as for Gaussian noise of unknown size: a scan that fits nowhere says little.
        """
        columns, levels, ages = self._map.known(scan)
        rows = self._rows[columns]
        query = age_weighted(levels, ages, _POWER)[rows >= 0].astype(np.float32)
        if not len(query):
            return None
        expected, magnitude = self._expected[rows[rows >= 0]], np.linalg.norm(query)
        # An access point that is not heard may be switched off. Among few, that one would decide the place.
        unheard_weight = len(query) / (len(query) + _MANY_ACCESS_POINTS)
        expected_magnitude = (
            np.sqrt(unheard_weight * self._energy + (1 - unheard_weight) * np.einsum("an,an->n", expected, expected))
            + 1e-6
        )
        shape = 1 - query @ expected / (magnitude * expected_magnitude)
        # Received power differs between phones, so it counts for less than the shape.
        level = (magnitude - expected_magnitude) ** 2 / (2 * magnitude * expected_magnitude)
        mismatch = np.maximum(shape + _LEVEL_WEIGHT * level, 0) + _LEAST_MISMATCH
        near = -min(_SHARPNESS, (len(query) + 1) / 2) * np.log(mismatch / mismatch.min())
        values = np.full(self._grid.values.size, near.min())
        values[self._near] = near
        return self._grid.holding(values)
