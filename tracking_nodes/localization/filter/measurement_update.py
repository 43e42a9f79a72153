"""One measurement through every mode of the IMM."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import Bias, Event, Outcome
from tracking_nodes.localization.filter.biases import COMMON, OFFSET, SLOW, Slot, age, find_slot
from tracking_nodes.localization.filter.configuration import Configuration, Sensor
from tracking_nodes.localization.filter.ekf import Workspace, decay, project, second_order_variance, update
from tracking_nodes.localization.filter.imm import MOST_MODES, marginal, normalize
from tracking_nodes.localization.filter.memory import Memory
from tracking_nodes.localization.filter.noise_estimation import (
    SENSOR_MEMORY,
    SOURCE_MEMORY,
    blocked_rate,
    common_ratio,
    lasting_ratio,
    observe_bias,
    observe_white,
    offset_ratio,
    repeated_ratio,
    slow_ratio,
    source_ratio,
    white_ratio,
)
from tracking_nodes.localization.filter.robust import blocked_prior, likelihoods
from tracking_nodes.localization.models.measurement import linearize_at
from tracking_nodes.localization.models.state import X, Y

_NEGLIGIBLE = 1e-4
"""A measurement that is an inlier with less probability is not worth the arithmetic."""
_REJECTION_MEMORY = 100.0


@inner
def linearize(sensor: Sensor, values: Array, state: Array, modelled: int, size: int, work: Workspace) -> float:
    """The model's residual at `state`. Its Jacobian goes into `work.jacobian`."""
    linearize_at(sensor.address, state, values, sensor.first_parameter, work.linearization)
    for i in range(size):
        work.jacobian[i] = work.linearization.jacobian[i] if i < modelled else 0.0
    return work.linearization.residual


@inner
def add_biases(outcome: Outcome, mean: Array, jacobian: Array) -> float:
    """The sum of a measurement's biases, which also join its Jacobian."""
    total = 0.0
    for bias in outcome.biases:
        if bias.state >= 0:
            jacobian[bias.state] = 1.0
            total += mean[bias.state]
    return total


@inner
def _predict_bias(memory: Memory, config: Configuration, event: Event, part: int, ratio: float, out: Bias) -> float:
    """Find the bias's state and bring it up to the present. Returns the seconds since it was last heard.

    `ratio` is the variance of such biases, over the stated one.
    """
    imm, owner = memory.imm, (event.group, event.source, 0)[part]
    out.state = find_slot(memory.slots, config.modelled, imm.size, event.model, part, owner)
    imm.size = max(imm.size, out.state + 1)
    if part == SLOW:
        ratio = source_ratio(memory.slots[out.state].scatter, ratio)
    seconds = memory.time - memory.slots[out.state].heard_at
    age(memory.slots[out.state], memory.time, memory.travelled, ratio * event.sigma**2, out)
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            decay(imm.modes[k], imm.size, out.state, out.keep, out.variance)
    return seconds


@inner
def _learn_noise(memory: Memory, event: Event, source: Slot, outcome: Outcome) -> None:
    noise, redundancy = memory.noise[event.model], min(outcome.white_variance / outcome.variance, 1.0)
    residual = redundancy * outcome.innovation / event.sigma
    observe_white(noise, outcome.inlier, residual, source.residual, redundancy)
    source.residual = outcome.inlier * residual
    for part, component in ((OFFSET, noise.offset), (SLOW, noise.slow), (COMMON, noise.common)):
        bias: Bias = outcome.biases[part]
        if bias.state >= 0:
            estimate, variance = marginal(memory.imm, bias.state)
            # A slow error is a new observation only as far as it has changed.
            weight = outcome.inlier * (1.0 if part == OFFSET else 1 - bias.keep)
            estimate, unexplained = estimate / event.sigma, variance / bias.stationary_variance
            observe_bias(component, weight, estimate, unexplained, SENSOR_MEMORY)
            if part == SLOW:
                observe_bias(source.scatter, weight, estimate, unexplained, SOURCE_MEMORY)


@inner
def measure(memory: Memory, config: Configuration, event: Event, work: Workspace, out: Outcome) -> None:
    imm, noise, stated = memory.imm, memory.noise[event.model], event.sigma * event.sigma
    sensor: Sensor = config.sensors[event.model]
    offset, slow, common = out.biases[OFFSET], out.biases[SLOW], out.biases[COMMON]
    offset.state = common.state = -1
    if sensor.correlated:
        _predict_bias(memory, config, event, COMMON, common_ratio(noise), common)
    if sensor.offset_ratio > 0:
        _predict_bias(memory, config, event, OFFSET, offset_ratio(noise, sensor.offset_ratio), offset)
    usual = sensor.correlated * slow_ratio(noise, memory.has_odometry)
    silence = _predict_bias(memory, config, event, SLOW, usual, slow)
    source: Slot = memory.slots[slow.state]
    white = white_ratio(noise) * stated
    repeated = sensor.correlated * repeated_ratio(noise, silence, memory.has_odometry) * stated
    # A measurement that mostly repeats the last has that much less say among the modes too.
    novelty = white / (white + repeated)
    blocked = blocked_prior(source.blocked, silence, blocked_rate(noise, sensor.outlier_rate))

    mean = mean_square = evidence = inlier = still_blocked = 0.0
    for k in range(MOST_MODES):
        weight, mode = imm.probability[k], imm.modes[k]
        if weight == 0:
            continue
        innovation = linearize(sensor, event.values[:], mode.mean[:], config.modelled, imm.size, work)
        innovation -= add_biases(out, mode.mean, work.jacobian)
        variance = project(mode.covariance, imm.size, work) + white
        variance += second_order_variance(mode.covariance, work.linearization)
        as_inlier, as_spike, as_blocked = likelihoods(
            innovation, variance, event.sigma, blocked, sensor.outlier_rate, sensor.long_share
        )
        likelihood = as_inlier + as_spike + as_blocked
        belief = as_inlier / likelihood if memory.gating else 1.0
        variance += repeated  # only now, so that the test for outliers stays sharp
        if belief > _NEGLIGIBLE:
            update(mode, imm.size, work.cross, innovation, variance, belief)
        if sensor.resets >= 0:
            decay(mode, imm.size, sensor.resets, 0.0, 0.0)
        causes = likelihoods(innovation, variance, event.sigma, blocked, sensor.outlier_rate, sensor.long_share)
        imm.probability[k] *= (causes[0] + causes[1] + causes[2]) ** novelty
        mean, mean_square = mean + weight * innovation, mean_square + weight * (variance + innovation * innovation)
        evidence, inlier = evidence + weight * likelihood, inlier + weight * as_inlier
        still_blocked += weight * as_blocked

    memory.measurements += 1
    memory.measured_at = memory.time if sensor.correlated else memory.measured_at
    out.sequence, out.step, out.log_likelihood = memory.measurements, memory.steps, math.log(evidence)
    normalize(imm)
    out.innovation, out.variance = mean, max(mean_square - mean * mean, white)
    out.inlier, out.white_variance = inlier / evidence, white + repeated
    out.lasting_variance = lasting_ratio(noise) * stated
    noise.weighed += 1
    noise.rejected += out.inlier < 0.5
    source.blocked = still_blocked / evidence
    source.heard += 1
    source.rejected_share += (1 - out.inlier - source.rejected_share) / min(source.heard + 10, _REJECTION_MEMORY)
    source.gradient_x, source.gradient_y = work.jacobian[X] / event.sigma, work.jacobian[Y] / event.sigma
    if sensor.correlated and silence > 0:
        _learn_noise(memory, event, source, out)
