"""Least squares over a chain of poses and a few shared unknowns: a banded matrix with a dense border."""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from tracking_nodes.core.geometry import Array

_DAMPING = 1e-7
"""Keeps what nothing determines, such as a still robot's heading, where it is."""


@dataclass(frozen=True)
class Factors:
    """Rows of residuals (model less measurement) with their Jacobians.

    Row i depends through `local[i]` on consecutive chain unknowns from `first[i]`, and through `shared[i]` on the
    shared unknowns `columns[i]`.
    """

    residual: Array
    first: Array
    local: Array
    columns: Array
    shared: Array


@numba.njit(cache=True)
def _accumulate(rows: tuple[Array, ...], weight: Array, band: Array, border: Array, corner: Array) -> None:
    """Add to the normal equations. The last column of `border` and of `corner` is the right-hand side."""
    residual, first, local, columns, shared = rows
    for i in range(len(residual)):
        for a in range(local.shape[1]):
            value = weight[i] * local[i, a]
            for b in range(a, local.shape[1]):
                band[b - a, first[i] + a] += value * local[i, b]
            for b in range(shared.shape[1]):
                if columns[i, b] >= 0:
                    border[first[i] + a, columns[i, b]] += value * shared[i, b]
            border[first[i] + a, -1] -= value * residual[i]
        for a in range(shared.shape[1]):
            if columns[i, a] >= 0:
                for b in range(shared.shape[1]):
                    if columns[i, b] >= 0:
                        corner[columns[i, a], columns[i, b]] += weight[i] * shared[i, a] * shared[i, b]
                corner[columns[i, a], -1] -= weight[i] * shared[i, a] * residual[i]


@numba.njit(cache=True)
def _band_of_inverse(factor: Array, inverse: Array) -> None:
    """From the lower banded Cholesky factor, by the recursion of Takahashi, Fagan and Chen (1973)."""
    width, size = factor.shape
    for i in range(size - 1, -1, -1):
        reach = min(width, size - i)
        for b in range(reach - 1, -1, -1):
            total = 1 / factor[0, i] if b == 0 else 0.0
            for a in range(1, reach):
                total -= factor[a, i] * inverse[abs(a - b), i + min(a, b)]
            inverse[b, i] = total / factor[0, i]


class NormalEquations:
    """One Gauss–Newton step, in time linear in the chain's length.

    Each shared unknown has a Gaussian prior of `prior_sigma`, from whose mean it is `prior_offset` away; a sigma of
    zero holds it fixed. `anchor` is added to the information of the first chain unknowns.
    """

    def __init__(
        self, groups: list[tuple[Factors, Array]], size: int, prior_sigma: Array, prior_offset: Array, anchor: Array
    ) -> None:
        self.free = free = np.flatnonzero(prior_sigma > 0)
        place = np.full(len(prior_sigma), -1)
        place[free] = np.arange(len(free))
        band = np.zeros((max(each.local.shape[1] for each, _ in groups), size))
        border = np.zeros((size, len(free) + 1), order="F")
        corner = np.zeros((len(free), len(free) + 1))
        corner[:, :-1], corner[:, -1] = np.diag(prior_sigma[free] ** -2), -prior_offset[free] / prior_sigma[free] ** 2
        for each, weight in groups:
            rows = each.residual, each.first, each.local, place[each.columns], each.shared
            _accumulate(tuple(map(np.ascontiguousarray, rows)), weight, band, border, corner)
        band[0] += _DAMPING + 1e-13 * band[0]
        band[0, : len(anchor)] += anchor
        self._factor = cholesky_banded(band, lower=True, check_finite=False)
        self._whitened = whitened = dtbtrs(self._factor, border, uplo="L", overwrite_b=True)[0]
        corner -= (whitened.T @ whitened)[:-1]
        corner[:, :-1] += np.diag(1e-11 * np.abs(corner.diagonal()))
        self.shared_covariance = cho_solve(cho_factor(corner[:, :-1]), np.eye(len(free))) if len(free) else np.eye(0)
        self.shared_step = np.zeros(len(prior_sigma))
        self.shared_step[free] = step = self.shared_covariance @ corner[:, -1]
        self.chain_step = self._unwhiten((whitened[:, -1] - whitened[:, :-1] @ step)[:, None])[:, 0]
        self._inverse: Array | None = None

    def _unwhiten(self, columns: Array) -> Array:
        return dtbtrs(self._factor, columns, uplo="L", trans="T")[0]

    def _chain_covariance(self) -> Array:
        """With the shared unknowns held fixed; entry [d, i] is that of unknowns i and i + d."""
        if self._inverse is None:
            self._inverse = np.zeros(self._factor.shape)
            _band_of_inverse(np.ascontiguousarray(self._factor), self._inverse)
        return self._inverse

    def explained(self, factors: Factors) -> Array:
        """The variance of each row's model that comes from the chain."""
        inverse, local = self._chain_covariance(), factors.local
        total = np.zeros(len(local))
        for a in range(local.shape[1]):
            near = inverse[: local.shape[1] - a, factors.first + a].T
            total += local[:, a] * (2 * np.einsum("ij,ij->i", near, local[:, a:]) - near[:, 0] * local[:, a])
        return total

    def pose_covariances(self) -> Array:
        """The upper triangles, (poses, 6), of the covariances of each three consecutive chain unknowns."""
        inverse, pairs = self._chain_covariance(), list(zip(*np.triu_indices(3), strict=True))
        triangles = np.column_stack([inverse[j - i, i::3] for i, j in pairs])
        if len(self.free):
            coupling = self._unwhiten(self._whitened[:, :-1])
            spread = coupling @ self.shared_covariance
            triangles += np.column_stack([np.einsum("ij,ij->i", spread[i::3], coupling[j::3]) for i, j in pairs])
        return triangles
