"""The radio map, and the search for the fingerprints that are most like a scan (Couceiro, section 3.3)."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.grid import scatter
from tracking_nodes.phone.messages import Scan, WifiFix
from tracking_nodes.phone.settings import NeighbourSettings
from tracking_nodes.phone.survey import Fingerprint

UNHEARD_DBM = -105.0
"""The level given to an access point that only one of two scans heard."""
_STALE_S = 30.0
_LEAST_FIX_VARIANCE = 0.1
_NEIGHBOURS = {"knn": 3, "wknn": 3, "blend": 13}
_WEIGHT_POWERS = {"knn": 0.0, "wknn": 1.0, "blend": 4.0}
"""A neighbour at the distance d has the weight 1/d to this power."""


def strength(levels: Array) -> Array:
    """Decibels above `UNHEARD_DBM`, so that what was not heard is zero."""
    return np.maximum(levels.astype(float) - UNHEARD_DBM, 1.0)


def age_weighted(levels: Array, ages: Array, power: float) -> Array:
    """Strength to a power, less for a reading that Android repeats from an earlier place."""
    return strength(levels) ** power * np.exp(-np.minimum(ages, 300) / _STALE_S)


def quarter(compass: Array | float) -> Array:
    """The orientation category: 0 east, 1 north, 2 west, 3 south, NaN unknown."""
    return np.floor(np.asarray(compass) / (math.pi / 2) + 0.5) % 4


def _least(values: Array, count: int) -> Array:
    """Where the `count` least finite values are, ties going to the first. A subsample gives an upper bound on them."""
    sample = values[::16]
    bound = np.partition(sample, count - 1)[count - 1] if len(sample) >= count else math.inf
    candidates = np.flatnonzero(values <= min(bound, 1e300))
    return candidates[np.argsort(values[candidates], kind="stable")[:count]]


class _Index:
    """Fingerprints by access point. A query touches only those that share one with it."""

    def __init__(self, values: sparse.csr_array) -> None:
        self._columns = values.tocsc()
        self.sums = np.asarray(values.sum(axis=1)).ravel()
        self.squares = np.asarray(values.multiply(values).sum(axis=1)).ravel()

    def shared(self, columns: Array, query: Array) -> tuple[Array, Array, Array]:
        """For every reading of these access points: its fingerprint, its value and the query's."""
        starts, ends = self._columns.indptr[columns], self._columns.indptr[columns + 1]
        spans = [slice(*span) for span in zip(starts.tolist(), ends.tolist(), strict=True)]
        rows = np.concatenate([self._columns.indices[span] for span in spans], dtype=np.intp)
        return rows, np.concatenate([self._columns.data[span] for span in spans]), np.repeat(query, ends - starts)


class RadioMap:
    """Fingerprints as arrays; `positions` are x + iy. It needs at least one."""

    def __init__(self, fingerprints: Sequence[Fingerprint]) -> None:
        scans = [each.scan for each in fingerprints]
        addresses = list(chain.from_iterable(scan.addresses for scan in scans))
        self.columns = {address: column for column, address in enumerate(dict.fromkeys(addresses))}
        self.positions = np.array([complex(each.x, each.y) for each in fingerprints])
        self.floors = np.array([each.floor for each in fingerprints])
        self.times = np.array([scan.time for scan in scans])
        self._quarters = quarter(np.array([each.compass for each in fingerprints]))
        self._indices = np.fromiter(map(self.columns.__getitem__, addresses), np.int32, len(addresses))
        self._starts = np.cumsum([0, *(len(scan.addresses) for scan in scans)])
        self._levels = np.concatenate([scan.levels for scan in scans])
        self._ages = np.concatenate([scan.ages for scan in scans])

    def matrix(self, power: float) -> sparse.csr_array:
        """`age_weighted` readings, a row for each fingerprint and a column for each access point."""
        return self._sparse(age_weighted(self._levels, self._ages, power))

    def _sparse(self, values: Array) -> sparse.csr_array:
        shape = len(self.positions), len(self.columns)
        return sparse.csr_array((values, self._indices, self._starts), shape=shape, copy=True)

    @cached_property
    def _plain(self) -> _Index:
        return _Index(self._sparse(strength(self._levels)))

    @cached_property
    def _powered(self) -> _Index:
        return _Index(self.matrix(2))

    def known(self, scan: Scan) -> tuple[Array, Array, Array]:
        """The columns, levels and ages of a scan's readings, without the access points that the survey never heard."""
        columns = np.array([self.columns.get(address, -1) for address in scan.addresses], np.intp)
        known = columns >= 0
        return columns[known], scan.levels[known], scan.ages[known]

    def euclidean(self, columns: Array, levels: Array) -> Array:
        """Each fingerprint's distance in dB, eq. 3.1."""
        query = strength(levels)
        rows, theirs, ours = self._plain.shared(columns, query)
        squares = np.bincount(rows, -2 * theirs * ours, len(self.positions))
        squares += self._plain.squares
        squares += query @ query
        return np.sqrt(np.abs(squares, out=squares), out=squares)

    def blended(self, columns: Array, levels: Array, ages: Array) -> Array:
        """Each fingerprint's √(Sørensen distance × √(1 − cosine)), on squared strengths.

        The first depends on how strong the scan is and the second only on its shape, which differs less between phones.
        """
        query, index = age_weighted(levels, ages, 2), self._powered
        rows, theirs, ours = index.shared(columns, query)
        overlap = np.bincount(rows, np.minimum(theirs, ours), len(self.positions))
        products = np.bincount(rows, theirs * ours, len(self.positions))
        sorensen = 1 - 2 * overlap / (index.sums + query.sum())
        cosine = products / np.sqrt(index.squares * (query @ query))
        # With one access point every shape is the same; the small term then leaves the choice to the strength.
        return np.sqrt(np.maximum(sorensen, 0) * np.sqrt(np.maximum(1 - cosine, 0) + 1e-6))

    def locate(self, scan: Scan, settings: NeighbourSettings, compass: float = math.nan) -> WifiFix | None:
        """The mean of the nearest fingerprints (eq. 3.2, 3.3) on the floor that they vote for; None if none fits."""
        columns, levels, ages = self.known(scan)
        if not len(columns):
            return None
        blend = settings.matching == "blend"
        distances = self.blended(columns, levels, ages) if blend else self.euclidean(columns, levels)
        if settings.match_orientation and (self._quarters == quarter(compass)).any():
            distances[(self._quarters != quarter(compass)) & ~np.isnan(self._quarters)] = math.inf
        nearest = _least(distances, settings.neighbours or _NEIGHBOURS[settings.matching])
        weights = np.maximum(distances[nearest], 1e-9) ** -_WEIGHT_POWERS[settings.matching]
        weights /= weights.sum()
        floors = self.floors[nearest]
        position = complex(weights @ self.positions[nearest])
        covariance = scatter(self.positions[nearest], weights, position) + _LEAST_FIX_VARIANCE * np.eye(2)
        floor = int(floors[((floors[:, None] == floors) @ weights).argmax()])
        return WifiFix(scan.time, position.real, position.imag, floor, covariance)
