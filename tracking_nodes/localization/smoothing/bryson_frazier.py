"""One Gauss–Newton step over a whole drive: an EKF forward, and the modified Bryson–Frazier recursion back.

The models are linearized about the path of the step before. Going back, an adjoint λ and its covariance Λ give the
smoothed state x + P λ and covariance P − P Λ P with no inverse (Bierman, 1977). They also give every noise's estimate
and redundancy (de Jong, 1989), from which the caller learns the noise and finds the outliers.
"""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel, shaped
from tracking_nodes.localization.events import Outcome
from tracking_nodes.localization.filter.biases import PARTS
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.ekf import Gaussian, Workspace, decay, move, predict, project, update
from tracking_nodes.localization.filter.measurement_update import add_biases, linearize
from tracking_nodes.localization.filter.output import write_pose
from tracking_nodes.localization.filter.robust import likelihoods
from tracking_nodes.localization.filter.vectors import scale_and_add
from tracking_nodes.localization.models.measurement import MOST_VALUES
from tracking_nodes.localization.models.motion import NOISES, Motion, ProcessNoise
from tracking_nodes.localization.models.state import FIRST_PARAMETER, GYRO_TURN, MOST_MODELLED, MOVING, SIN

POSE_STATES = SIN + 1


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
    sigma: float
    values: Array = shaped(MOST_VALUES)
    blocked: float
    """The prior probability."""
    outcome: Outcome
    inlier: float
    """The probability, given all the other measurements."""
    bias_square: Array = shaped(PARTS)
    """Of the estimate of each bias's step, in its variance."""
    bias_redundancy: Array = shaped(PARTS)


class Pass(Struct):
    belief: Gaussian
    """The prior at the first node; afterwards the belief at the last."""
    prior: Gaussian
    adjoint: Gaussian
    """λ and Λ."""
    work: Workspace


_LEAST_INLIER = 1e-6


@inner
def _effective_variance(outcome: Outcome) -> float:
    return outcome.white_variance / max(outcome.inlier, _LEAST_INLIER)


@inner
def _transition(node: Node, before: Node, state: Array, work: Workspace) -> None:
    """The node's motion model, linearized about the node before, and applied to `state`."""
    move(before.state[:], node.motion, node.noise, node.heading_known, work.transition)
    for i in range(MOVING):
        for k in range(FIRST_PARAMETER):
            work.transition.mean[i] += work.transition.jacobian[i, k] * (state[k] - before.state[k])


@inner
def _forward(config: Configuration, own: Pass, nodes: Array, factors: Array, gains: Array, rows: Array) -> None:
    belief, work, size, taken = own.belief, own.work, gains.shape[1], 0
    for index in range(len(nodes)):
        node: Node = nodes[index]
        if index:
            _transition(node, nodes[index - 1], belief.mean, work)
            predict(belief, size, work)
        if node.covariance_row >= 0:
            for i in range(POSE_STATES):
                for j in range(size):
                    rows[node.covariance_row, i, j] = belief.covariance[i, j]
        while taken < len(factors) and factors[taken].node == index:
            factor: Factor = factors[taken]
            outcome, sensor = factor.outcome, config.sensors[factor.model]
            for bias in outcome.biases:
                if bias.state >= 0:
                    decay(belief, size, bias.state, bias.keep, bias.variance)
            innovation = linearize(sensor, factor.values[:], node.state[:], config.modelled, size, work)
            for i in range(config.modelled):
                innovation -= work.jacobian[i] * (belief.mean[i] - node.state[i])
            outcome.innovation = innovation - add_biases(outcome, belief.mean, work.jacobian)
            outcome.variance = project(belief.covariance, size, work) + _effective_variance(outcome)
            for i in range(size):
                gains[taken, i] = work.cross[i] / outcome.variance
            update(belief, size, work.cross, outcome.innovation, outcome.variance, 1.0)
            if sensor.resets >= 0:
                decay(belief, size, sensor.resets, 0.0, 0.0)
            taken += 1


@inner
def _back_through_factor(config: Configuration, own: Pass, factor: Factor, node: Node, gain: Array) -> None:
    """With u = ν/S − Kᵀλ and D = 1/S + KᵀΛK:  λ ← λ + Hᵀu  and  Λ ← Λ − HᵀKᵀΛ − ΛKH + D HᵀH."""
    adjoint, work, size = own.adjoint, own.work, len(gain)
    outcome, sensor, spread = factor.outcome, config.sensors[factor.model], own.adjoint.covariance
    if sensor.resets >= 0:
        decay(adjoint, size, sensor.resets, 0.0, 0.0)
    u = outcome.innovation / outcome.variance
    for i in range(size):
        work.jacobian[i] = gain[i]
        u -= gain[i] * adjoint.mean[i]
    d = 1 / outcome.variance + project(spread, size, work)
    linearize(sensor, factor.values[:], node.state[:], config.modelled, size, work)
    add_biases(outcome, adjoint.mean, work.jacobian)
    for j in range(size):
        work.cross[j] -= d * work.jacobian[j] / 2
    for i in range(size):
        slope = work.jacobian[i]
        if slope != 0:
            adjoint.mean[i] += slope * u
            for j in range(size):
                spread[i, j] -= slope * work.cross[j]
                spread[j, i] -= slope * work.cross[j]
    outcome.innovation = u / d
    outcome.variance = max(1 / d - _effective_variance(outcome), 0.0) + outcome.white_variance

    for part in range(PARTS):
        bias = outcome.biases[part]
        if bias.state >= 0:
            factor.bias_square[part] = bias.variance * adjoint.mean[bias.state] ** 2
            factor.bias_redundancy[part] = bias.variance * spread[bias.state, bias.state]
            decay(adjoint, size, bias.state, bias.keep, 0.0)


@inner
def _back_through_motion(own: Pass, node: Node, before: Node, size: int) -> None:
    """The noise's estimate is G λ, and its redundancy G Λ Gᵀ. Then λ ← Fᵀλ and Λ ← FᵀΛF."""
    adjoint, spread, step, rows = own.adjoint.mean, own.adjoint.covariance, own.work.transition, own.work.rows
    move(before.state[:], node.motion, node.noise, node.heading_known, step)
    for source in range(NOISES):
        node.disturbance[source] = node.redundancy[source] = 0.0
        for i in range(MOVING):
            if step.noise[source, i] != 0:
                node.disturbance[source] += step.noise[source, i] * adjoint[i]
                for j in range(MOVING):
                    node.redundancy[source] += step.noise[source, i] * spread[i, j] * step.noise[source, j]
    for i in range(MOVING):
        step.mean[i], adjoint[i] = adjoint[i], 0.0
    for i in range(MOVING):
        for k in range(FIRST_PARAMETER):
            adjoint[k] += step.jacobian[i, k] * step.mean[i]
    # Fᵀ is applied to the rows twice, with a transposition between.
    for _ in range(2):
        for i in range(MOVING):
            scale_and_add(0.0, rows[i], 1.0, spread[i], size)
            scale_and_add(0.0, spread[i], 0.0, spread[i], size)
        for i in range(MOVING):
            for k in range(FIRST_PARAMETER):
                if step.jacobian[i, k] != 0:
                    scale_and_add(1.0, spread[k], step.jacobian[i, k], rows[i], size)
        for i in range(FIRST_PARAMETER):
            for j in range(i + 1, size):
                spread[i, j], spread[j, i] = spread[j, i], spread[i, j]


@inner
def _smooth_covariance(own: Pass, rows: Array) -> None:
    """Replace the leading square of some rows of P by that of P − P Λ P."""
    work, size = own.work, rows.shape[1]
    for i in range(POSE_STATES):
        for j in range(size):
            work.jacobian[j] = rows[i, j]
        project(own.adjoint.covariance, size, work)
        for k in range(POSE_STATES):
            work.rows[i, k] = rows[i, k]
            for j in range(size):
                work.rows[i, k] -= work.cross[j] * rows[k, j]
    for i in range(POSE_STATES):
        for k in range(POSE_STATES):
            rows[i, k] = work.rows[i, k]


@inner
def _follow_disturbances(config: Configuration, own: Pass, nodes: Array) -> None:
    """Run the smoothed start forward through the smoothed noise (Koopman, 1993), which needs no stored P."""
    state, step = own.prior.mean, own.work.transition
    for i in range(config.modelled):
        state[i] += own.prior.covariance[i, i] * own.adjoint.mean[i]
    for index in range(len(nodes)):
        node: Node = nodes[index]
        if index + 1 < len(nodes):
            _transition(nodes[index + 1], node, state, own.work)
        state[GYRO_TURN] = 0.0  # all is linear in it, so any value will do
        for i in range(config.modelled):
            node.state[i] = state[i]
        if index + 1 < len(nodes):
            for i in range(MOVING):
                state[i] = step.mean[i]
                for source in range(NOISES):
                    state[i] += step.noise[source, i] * nodes[index + 1].disturbance[source]


@kernel
def smooth_once(configs: Array, passes: Array, nodes: Array, factors: Array, gains: Array, rows: Array) -> None:
    """`passes` holds one `Pass`, with a diagonal prior in `prior` and `belief`. `factors` are sorted by node.

    `gains` (factors, states) is room to work in. `rows` (n, POSE_STATES, states) gets the covariances asked for.
    """
    config: Configuration = configs[0]
    own: Pass = passes[0]
    _forward(config, own, nodes, factors, gains, rows)
    left = len(factors)
    for index in range(len(nodes) - 1, -1, -1):
        node: Node = nodes[index]
        while left and factors[left - 1].node == index:
            left -= 1
            factor: Factor = factors[left]
            _back_through_factor(config, own, factor, node, gains[left])
            outcome, sensor = factor.outcome, config.sensors[factor.model]
            blocked = factor.blocked * (sensor.outlier_rate > 0)
            inlier, spike, blocked = likelihoods(
                outcome.innovation, outcome.variance, factor.sigma, blocked, sensor.outlier_rate, sensor.long_share
            )
            factor.inlier = inlier / (inlier + spike + blocked)
        if node.covariance_row >= 0:
            _smooth_covariance(own, rows[node.covariance_row])
        if index:
            _back_through_motion(own, node, nodes[index - 1], gains.shape[1])
    _follow_disturbances(config, own, nodes)


@kernel
def write_poses(states: Array, covariances: Array, estimates: Array) -> None:
    for i in range(len(estimates)):
        write_pose(states[i], covariances[i], POSE_STATES, estimates[i])
