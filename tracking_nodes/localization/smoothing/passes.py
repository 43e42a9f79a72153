"""One Gauss–Newton step over a whole drive: the Kalman filter forward, and its backward pass.

The models are linearized about the path of the step before. The way back also gives every noise's estimate and
redundancy (de Jong, 1989), from which the caller learns the noise and finds the outliers.
"""

import math
from typing import NamedTuple

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel, shaped
from tracking_nodes.localization.events import Outcome
from tracking_nodes.localization.filter.biases import PARTS, add_biases
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.output import write_pose
from tracking_nodes.localization.models.measurement import MOST_VALUES, Linearization, linearize_into
from tracking_nodes.localization.models.motion import NOISES, TURN, Motion, ProcessNoise, Transition
from tracking_nodes.localization.models.outliers import inlier_probability
from tracking_nodes.localization.models.process import move
from tracking_nodes.localization.models.state import COS, FIRST_PARAMETER, GYRO_TURN, MOST_MODELLED, MOVING, SIN
from tracking_nodes.localization.solvers.backward import smoothed_covariance, through_prediction, through_update
from tracking_nodes.localization.solvers.kalman import decay, predict, project, update

POSE_STATES = SIN + 1
UNJUDGED = -1.0
"""In place of the probability of being an inlier: the forward pass is to find it, as a filter would."""
_LEAST_INLIER = 1e-6


class Node(Struct):
    """An instant of the path, and the motion that leads to it."""

    motion: Motion
    noise: ProcessNoise
    heading_known: bool
    state: Array = shaped(MOST_MODELLED)
    """Where to linearize; afterwards the smoothed state."""
    covariance_row: int
    """Where its covariance goes; −1 for nowhere."""
    disturbance: Array = shaped(NOISES)
    """Each process noise's estimate, in its standard deviations."""
    redundancy: Array = shaped(NOISES)


class Factor(Struct):
    """A measurement at a node. `outcome` gives its white noise and biases, and takes its leave-one-out innovation."""

    node: int
    model: int
    source: int
    group: int
    sigma: float
    values: Array = shaped(MOST_VALUES)
    unused: bool
    target: int
    """If its target is an unknown: the first of three states that move it, by `target_slopes` along x, y and z."""
    target_slopes: Array = shaped(3)
    blocked: float
    """The prior probability."""
    outcome: Outcome
    residual: float
    """Where it was linearized, without the biases."""
    inlier: float
    """The probability, given all the other measurements."""
    bias_square: Array = shaped(PARTS)
    """Of the estimate of each bias's step, in its variance."""
    bias_redundancy: Array = shaped(PARTS)


class Belief(NamedTuple):
    mean: Array
    covariance: Array


class Workspace(Struct):
    transition: Transition
    linearization: Linearization
    covariance: Array = shaped(POSE_STATES, POSE_STATES)


@inner
def _effective_variance(outcome: Outcome) -> float:
    return outcome.white_variance / max(outcome.inlier, _LEAST_INLIER)


@inner
def _transition(node: Node, before: Node, state: Array, step: Transition) -> None:
    """The node's motion model, linearized about the node before, and applied to `state`."""
    move(before.state[:], node.motion, node.noise, node.heading_known, step)
    if node.heading_known:
        _turn_to(node.state[COS], node.state[SIN], step)
    for i in range(MOVING):
        for k in range(FIRST_PARAMETER):
            step.mean[i] += step.jacobian[i, k] * (state[k] - before.state[k])


@inner
def _turn_to(cos: float, sin: float, step: Transition) -> None:
    """Linearize about the noise that turns the heading this way. Along the old tangent it would leave the circle."""
    mean = step.mean
    angle = math.atan2(mean[COS] * sin - mean[SIN] * cos, mean[COS] * cos + mean[SIN] * sin)
    c, s = math.cos(angle), math.sin(angle)
    for k in range(FIRST_PARAMETER):
        x, y = step.jacobian[COS, k], step.jacobian[SIN, k]
        step.jacobian[COS, k], step.jacobian[SIN, k] = c * x - s * y, s * x + c * y
    x, y = step.noise[TURN, COS], step.noise[TURN, SIN]
    step.noise[TURN, COS], step.noise[TURN, SIN] = c * x - s * y, s * x + c * y
    x, y = c * mean[COS] - s * mean[SIN], s * mean[COS] + c * mean[SIN]
    mean[COS], mean[SIN] = x + angle * y, y - angle * x


@inner
def _linearize(config: Configuration, factor: Factor, node: Node, work: Workspace, jacobian: Array) -> None:
    model = config.models[factor.model]
    factor.residual = linearize_into(model, node.state[:], factor.values[:], work.linearization, jacobian)
    for i in range(3 if factor.target else 0):
        jacobian[factor.target + i] += work.linearization.target[i] * factor.target_slopes[i]


@inner
def _weigh(config: Configuration, belief: Belief, factor: Factor, node: Node, work: Workspace, room: Array) -> None:
    """Update by a factor, and leave P Hᵀ in the second row of `room`."""
    outcome, model, size, jacobian = factor.outcome, config.models[factor.model], len(belief.mean), room[0]
    for bias in outcome.biases:
        if bias.state >= 0:
            decay(belief, size, bias.state, bias.keep, bias.variance)
    _linearize(config, factor, node, work, jacobian)
    innovation = factor.residual
    for i in range(size):
        innovation -= jacobian[i] * (belief.mean[i] - (node.state[i] if i < config.modelled else 0.0))
    outcome.innovation = innovation - add_biases(outcome, belief.mean, jacobian)
    variance = project(belief.covariance, size, jacobian, room[1])
    if outcome.inlier == UNJUDGED:
        whole = variance + outcome.white_variance
        outcome.inlier = inlier_probability(model, outcome.innovation, whole, factor.sigma, model.outlier_rate)
    outcome.variance = variance + _effective_variance(outcome)
    outcome.log_likelihood = -(outcome.innovation**2 / outcome.variance + math.log(math.tau * outcome.variance)) / 2
    update(belief, size, room[1], outcome.innovation, outcome.variance, 1.0)
    if model.resets >= 0:
        decay(belief, size, model.resets, 0.0, 0.0)


@inner
def _unweigh(
    config: Configuration, adjoint: Belief, factor: Factor, node: Node, gain: Array, work: Workspace, room: Array
) -> None:
    """Go back through a factor, and judge it by all the others."""
    outcome, model, size = factor.outcome, config.models[factor.model], len(gain)
    if model.resets >= 0:
        decay(adjoint, size, model.resets, 0.0, 0.0)
    _linearize(config, factor, node, work, room[0])
    add_biases(outcome, adjoint.mean, room[0])
    precision = 1 / outcome.variance
    u, d = through_update(adjoint, size, room[0], gain, outcome.innovation * precision, precision, room[1])
    outcome.innovation = u / d
    outcome.variance = max(1 / d - _effective_variance(outcome), 0.0) + outcome.white_variance
    factor.inlier = inlier_probability(model, outcome.innovation, outcome.variance, factor.sigma, factor.blocked)
    for part in range(PARTS):
        bias = outcome.biases[part]
        if bias.state >= 0:
            factor.bias_square[part] = bias.variance * adjoint.mean[bias.state] ** 2
            factor.bias_redundancy[part] = bias.variance * adjoint.covariance[bias.state, bias.state]
            decay(adjoint, size, bias.state, bias.keep, 0.0)


@inner
def _unmove(adjoint: Belief, node: Node, before: Node, step: Transition, room: Array) -> None:
    """Go back through a node's motion. Its noise's estimate is G λ, and the redundancy G Λ Gᵀ."""
    _transition(node, before, before.state[:], step)
    for source in range(NOISES):
        node.disturbance[source] = node.redundancy[source] = 0.0
        for i in range(MOVING):
            spread = step.noise[source, i]
            if spread != 0:
                node.disturbance[source] += spread * adjoint.mean[i]
                for j in range(MOVING):
                    node.redundancy[source] += spread * adjoint.covariance[i, j] * step.noise[source, j]
    through_prediction(adjoint, len(adjoint.mean), 0, step.jacobian[:], room)


@inner
def _follow_disturbances(state: Array, nodes: Array, step: Transition) -> None:
    """Run the smoothed start forward through the smoothed noise (Koopman, 1993), which needs no stored P."""
    for index in range(len(nodes)):
        node: Node = nodes[index]
        if index + 1 < len(nodes):
            _transition(nodes[index + 1], node, state, step)
        state[GYRO_TURN] = 0.0  # all is linear in it, so any value will do
        for i in range(len(state)):
            node.state[i] = state[i]
        if index + 1 < len(nodes):
            for i in range(MOVING):
                state[i] = step.mean[i]
                for source in range(NOISES):
                    state[i] += step.noise[source, i] * nodes[index + 1].disturbance[source]


@kernel
def smooth_once(
    configs: Array,
    nodes: Array,
    factors: Array,
    prior: Array,
    belief: Belief,
    rows: Array,
    adjoint: Belief,
    gains: Array,
    room: Array,
    workspaces: Array,
) -> None:
    """`prior` has the first node's means and variances. `factors` are sorted by node.

    `belief` becomes that at the last node, and `rows` (n, POSE_STATES, states) begin with the covariances asked for.
    The rest is room to work in: `gains` is (factors, states), and `room` (MOVING, states). Both beliefs start as zeros.
    """
    config: Configuration = configs[0]
    work: Workspace = workspaces[0]
    size, taken = len(belief.mean), 0
    for i in range(size):
        belief.mean[i], belief.covariance[i, i] = prior[0, i], prior[1, i]
    for index in range(len(nodes)):
        node: Node = nodes[index]
        if index:
            _transition(node, nodes[index - 1], belief.mean, work.transition)
            predict(belief, size, 0, work.transition, room)
        for i in range(POSE_STATES if node.covariance_row >= 0 else 0):
            for j in range(size):
                rows[node.covariance_row, i, j] = belief.covariance[i, j]
        while taken < len(factors) and factors[taken].node == index:
            if not factors[taken].unused:
                _weigh(config, belief, factors[taken], node, work, room)
                for i in range(size):
                    gains[taken, i] = room[1, i] / factors[taken].outcome.variance
            taken += 1

    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        while taken and factors[taken - 1].node == index:
            taken -= 1
            if not factors[taken].unused:
                _unweigh(config, adjoint, factors[taken], node, gains[taken], work, room)
        if node.covariance_row >= 0:
            smoothed_covariance(adjoint, size, rows[node.covariance_row], room[0], work.covariance[:])
            for i in range(POSE_STATES):
                for j in range(POSE_STATES):
                    rows[node.covariance_row, i, j] = work.covariance[i, j]
        if index:
            _unmove(adjoint, node, nodes[index - 1], work.transition, room)

    for i in range(config.modelled):
        room[0, i] = prior[0, i] + prior[1, i] * adjoint.mean[i]
    _follow_disturbances(room[0, : config.modelled], nodes, work.transition)


@kernel
def write_poses(states: Array, covariances: Array, estimates: Array) -> None:
    for i in range(len(estimates)):
        write_pose(states[i], covariances[i], POSE_STATES, estimates[i])
