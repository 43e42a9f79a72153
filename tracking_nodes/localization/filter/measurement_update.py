"""One measurement through every mode of the IMM."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import RANGE, Bias, Event, Outcome
from tracking_nodes.localization.filter import noise_estimation as learned
from tracking_nodes.localization.filter.biases import COMMON, OFFSET, SLOW, Slot, add_biases, age, find_slot
from tracking_nodes.localization.filter.clock import CLOCK_OWNER, is_pseudo
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.heading import retract
from tracking_nodes.localization.filter.imm import MOST_MODES, marginal, normalize
from tracking_nodes.localization.filter.memory import Memory, Scratch
from tracking_nodes.localization.filter.round_fix import RoundFix
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import CLOCK_SIGMA_M
from tracking_nodes.localization.models.measurement import CompiledModel, linearize_into
from tracking_nodes.localization.models.outliers import likelihoods
from tracking_nodes.localization.models.state import COS, SIN, X, Y, heading_is_known, to_map
from tracking_nodes.localization.solvers.kalman import decay, project, second_order_variance, update

_NEGLIGIBLE = 1e-4
"""A measurement that is an inlier with less probability is not worth the arithmetic."""


@inner
def _predict_bias(memory: Memory, config: Configuration, event: Event, part: int, ratio: float, out: Bias) -> float:
    """Find the bias's state and bring it up to the present. Returns the seconds since it was last heard.

    `ratio` is the variance of such biases, over the stated one.
    """
    imm, owner = memory.imm, (event.group, event.source, 0)[part]
    out.state = find_slot(memory.slots, config.modelled, imm.size, event.model, part, owner)
    imm.size = max(imm.size, out.state + 1)
    if part == SLOW and not (config.is_vouched_for and event.model == RANGE):
        ratio = learned.source_ratio(memory.slots[out.state].scatter, ratio)
    seconds = memory.time - memory.slots[out.state].heard_at
    age(memory.slots[out.state], memory.time, memory.travelled, ratio * event.sigma**2, out)
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            decay(imm.modes[k], imm.size, out.state, out.keep, out.variance)
    return seconds


@inner
def _predict_clock(memory: Memory, config: Configuration, event: Event, begins: bool, out: Bias) -> None:
    imm = memory.imm
    out.state = find_slot(memory.slots, config.modelled, imm.size, event.model, COMMON, CLOCK_OWNER)
    imm.size, memory.slots[out.state].heard_at = max(imm.size, out.state + 1), memory.time
    out.keep, out.variance, out.stationary_variance = 1.0 - begins, begins * CLOCK_SIGMA_M**2, CLOCK_SIGMA_M**2
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            decay(imm.modes[k], imm.size, out.state, out.keep, out.variance)


@inner
def _learn_noise(memory: Memory, event: Event, source: Slot, outcome: Outcome) -> None:
    noise, redundancy = memory.noise[event.model], min(outcome.white_variance / outcome.variance, 1.0)
    residual = redundancy * outcome.innovation / event.sigma
    learned.observe_white(noise, outcome.inlier, residual, source.residual, redundancy)
    source.residual = outcome.inlier * residual
    for part, component in ((OFFSET, noise.offset), (SLOW, noise.slow), (COMMON, noise.common)):
        bias: Bias = outcome.biases[part]
        if bias.state < 0 or (part == COMMON and is_pseudo(event)):
            continue
        estimate, variance = marginal(memory.imm, bias.state)
        # A slow error is a new observation only as far as it has changed.
        weight = outcome.inlier * (1.0 if part == OFFSET else 1 - bias.keep)
        estimate, unexplained = estimate / event.sigma, variance / bias.stationary_variance
        learned.observe_bias(component, weight, estimate, unexplained, priors.SENSOR_MEMORY)
        if part == SLOW:
            learned.observe_bias(source.scatter, weight, estimate, unexplained, priors.SOURCE_MEMORY)


@inner
def _linearize(model: CompiledModel, mean: Array, event: Event, fix: RoundFix, work: Scratch, jacobian: Array) -> float:
    """The innovation, with the model linearized about the mean, or about the position of this instant's fix."""
    x, y = mean[X], mean[Y]
    if event.time == fix.time:
        arm_x, arm_y = to_map(mean, fix.centre[0], fix.centre[1])
        mean[X], mean[Y] = fix.place[0] - arm_x, fix.place[1] - arm_y
    innovation = linearize_into(model, mean, event.values[:], work.linearization, jacobian)
    innovation -= jacobian[X] * (x - mean[X]) + jacobian[Y] * (y - mean[Y])
    mean[X], mean[Y] = x, y
    return innovation


@inner
def measure(memory: Memory, config: Configuration, event: Event, work: Scratch, out: Outcome) -> None:
    imm, noise, stated = memory.imm, memory.noise[event.model], event.sigma * event.sigma
    model: CompiledModel = config.models[event.model]
    offset, slow, common = out.biases[OFFSET], out.biases[SLOW], out.biases[COMMON]
    offset.state = common.state = -1
    pseudo = is_pseudo(event)
    sets_clock = pseudo and event.source == memory.clock.first
    if pseudo:
        _predict_clock(memory, config, event, sets_clock, common)
    elif model.correlated and model.has_common_error:
        _predict_bias(memory, config, event, COMMON, learned.common_ratio(noise), common)
    if model.offset_ratio > 0:
        vouched = config.is_vouched_for and event.model == RANGE
        _predict_bias(memory, config, event, OFFSET, learned.offset_ratio(noise, model.offset_ratio, vouched), offset)
    usual = model.correlated * learned.slow_ratio(noise, memory.has_odometry)
    silence = _predict_bias(memory, config, event, SLOW, usual, slow)
    source: Slot = memory.slots[slow.state]
    white = learned.white_ratio(noise) * stated
    repeated = model.correlated * learned.repeated_ratio(noise, silence, memory.has_odometry) * stated
    # A measurement that mostly repeats the last has that much less say among the modes too.
    novelty = white / (white + repeated)
    blocked = learned.blocked_prior(noise, source.blocked, model.outlier_rate)
    walled = config.walled[event.group] if event.model == RANGE else 0.0
    blocked = max(blocked, walled)

    mean = mean_square = evidence = inlier = still_blocked = 0.0
    for k in range(MOST_MODES):
        weight, mode = imm.probability[k], imm.modes[k]
        if weight == 0:
            continue
        innovation = _linearize(model, mode.mean[:], event, memory.round, work, work.jacobian[: imm.size])
        innovation -= add_biases(out, mode.mean, work.jacobian)
        p = mode.covariance
        variance = project(p, imm.size, work.jacobian, work.cross) + white
        variance += second_order_variance(p[X, X], p[X, Y], p[Y, Y], work.linearization) * (
            event.time != memory.round.time
        )
        as_inlier, as_spike, as_blocked = likelihoods(model, innovation, variance, event.sigma, blocked)
        if sets_clock:
            as_inlier, as_spike, as_blocked = 1.0, 0.0, 0.0
        likelihood = as_inlier + as_spike + as_blocked
        belief = as_inlier / likelihood if memory.gating else 1.0
        belief *= 1 - walled * walled  # a detour that is lost in the noise would still bend the pose
        variance += repeated  # only now, so that the test for outliers stays sharp
        if belief > _NEGLIGIBLE:
            cos, sin, known = mode.mean[COS], mode.mean[SIN], heading_is_known(mode.mean, p)
            update(mode, imm.size, work.cross, innovation, variance, belief)
            if known and not config.modes[k].uses_odometry:
                retract(mode, imm.size, cos, sin)
        if model.resets >= 0:
            decay(mode, imm.size, model.resets, 0.0, 0.0)
        causes = likelihoods(model, innovation, variance, event.sigma, blocked)
        imm.probability[k] *= (causes[0] + causes[1] + causes[2]) ** (0.0 if sets_clock else novelty)
        mean, mean_square = mean + weight * innovation, mean_square + weight * (variance + innovation * innovation)
        evidence, inlier = evidence + weight * likelihood, inlier + weight * as_inlier
        still_blocked += weight * as_blocked

    memory.measurements += 1
    memory.measured_at = memory.time if model.correlated else memory.measured_at
    out.sequence, out.step, out.log_likelihood = memory.measurements, memory.steps, math.log(evidence)
    normalize(imm)
    out.innovation, out.variance = mean, max(mean_square - mean * mean, white)
    if sets_clock:  # it is the zero that the others of its round are compared with
        out.innovation = 0.0
    out.inlier, out.white_variance = inlier / evidence, white + repeated
    out.lasting_variance = learned.lasting_ratio(noise) * stated
    noise.weighed += 1
    noise.rejected += out.inlier < 0.5
    source.blocked = still_blocked / evidence
    source.gradient_x = (work.jacobian[X] - pseudo * memory.clock.gradient_x) / event.sigma
    source.gradient_y = (work.jacobian[Y] - pseudo * memory.clock.gradient_y) / event.sigma
    if model.correlated and silence > 0:
        _learn_noise(memory, event, source, out)
