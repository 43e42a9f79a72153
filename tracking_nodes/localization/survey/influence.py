"""How each measurement moves a chain's constants, and what that means for errors that follow the place.

The chain takes a link's slow error for a new one after a few metres. Multipath returns with each visit to a place, so
the chain's own covariance shrinks with every lap while the error stays. The estimate is linear in the errors, θ = K e,
so its true covariance is K Σ Kᵀ for any Σ (the sandwich estimator).
"""

import numpy as np
from scipy.spatial.distance import cdist

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel
from tracking_nodes.localization.filter.biases import PARTS, SLOW, add_biases
from tracking_nodes.localization.models.motion import Transition
from tracking_nodes.localization.models.state import FIRST_PARAMETER, MOVING
from tracking_nodes.localization.smoothing.chain import Chain
from tracking_nodes.localization.smoothing.passes import Workspace, _linearize, _transition

_CELLS_PER_LENGTH, _MOST_CELLS = 4, 1000


@inner
def _through_motion(slopes: Array, step: Transition, room: Array) -> None:
    for i in range(MOVING):
        for j in range(slopes.shape[1]):
            room[i, j], slopes[i, j] = slopes[i, j], 0.0
    for i in range(MOVING):
        for k in range(FIRST_PARAMETER):
            if step.jacobian[i, k] != 0:
                for j in range(slopes.shape[1]):
                    slopes[k, j] += step.jacobian[i, k] * room[i, j]


@kernel
def _trace_back(
    configs: Array,
    nodes: Array,
    factors: Array,
    gains: Array,
    slopes: Array,
    of_values: Array,
    of_slow_steps: Array,
    jacobian: Array,
    room: Array,
    workspaces: Array,
) -> None:
    """`slopes` are those of the final constants in the filter's mean, (states, constants), from the end backwards."""
    work, taken, (size, count) = workspaces[0], len(factors), slopes.shape
    for index in range(len(nodes) - 1, -1, -1):
        while taken and factors[taken - 1].node == index:
            taken -= 1
            factor = factors[taken]
            if factor.unused:
                continue
            _linearize(configs[0], factor, nodes[index], work, jacobian)
            add_biases(factor.outcome, jacobian, jacobian)
            for i in range(size):
                for j in range(count):
                    of_values[taken, j] += gains[taken, i] * slopes[i, j]
            for i in range(size):
                for j in range(count if jacobian[i] != 0 else 0):
                    slopes[i, j] -= jacobian[i] * of_values[taken, j]
            for part in range(PARTS):
                bias = factor.outcome.biases[part]
                for j in range(count if bias.state >= 0 else 0):
                    if part == SLOW:
                        of_slow_steps[taken, j] = slopes[bias.state, j]
                    slopes[bias.state, j] *= bias.keep
        if index:
            _transition(nodes[index], nodes[index - 1], nodes[index - 1].state[:], work.transition)
            _through_motion(slopes, work.transition, room)


def influences(chain: Chain, states: Array) -> tuple[Array, Array]:
    """The slopes of those constant `states` in each factor's value, and in each step of its slow error.

    The nodes must be back where the last step linearized them.
    """
    size, count = chain.gains.shape[1], len(states)
    slopes, (of_values, of_steps) = np.eye(size)[:, states].copy(), np.zeros((2, len(chain.factors), count))
    room = np.zeros(size), np.zeros((MOVING, count)), Workspace.zeros()
    _trace_back(chain.config, chain.nodes, chain.factors, chain.gains, slopes, of_values, of_steps, *room)
    return of_values, of_steps


def covariance_by_place(chain: Chain, states: Array, listeners: Array, lengths: Array, variances: Array) -> Array:
    """Of those `states`, if each beacon's slow errors are a sum of fields, correlated by exp(−distance / length).

    `variances` has a row for each beacon, and a column for each of the `lengths`, of which the first is the shortest.
    """
    of_values, of_steps = influences(chain, states)
    slow, groups = chain.factors["outcome"]["biases"][:, SLOW], chain.factors["group"][chain.ranges]
    covariance = chain.belief.covariance[np.ix_(states, states)] - of_steps.T * slow["variance"] @ of_steps
    for group in np.unique(groups):
        own = chain.ranges[groups == group]
        cells, centres = _cells(listeners[own], lengths[0] / _CELLS_PER_LENGTH)
        sums = np.zeros((len(centres), len(states)))
        np.add.at(sums, cells, of_values[own])
        covariance += sums.T @ (np.exp(-cdist(centres, centres)[..., None] / lengths) @ variances[group]) @ sums
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
    return np.asarray(vectors * np.abs(values) @ vectors.T)


def _cells(places: Array, width: float) -> tuple[Array, Array]:
    """The cell of each place, and the cells' centres."""
    corners, cells = np.unique(np.floor(places / width), axis=0, return_inverse=True)
    return (cells.ravel(), corners * width) if len(corners) <= _MOST_CELLS else _cells(places, 1.5 * width)
