"""The tag tracker's steps: mix the modes and predict, weigh a round, and say where the tag is."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel, shaped
from tracking_nodes.localization.beacon_map import MOST_BEACONS
from tracking_nodes.localization.events import Event, Outcome
from tracking_nodes.localization.filter import noise_estimation as learned
from tracking_nodes.localization.filter.noise_estimation import SensorNoise
from tracking_nodes.localization.models.measurement import CompiledModel
from tracking_nodes.localization.models.polar_motion import (
    ASPECT,
    BEARING,
    MOVING,
    Agility,
    FrameStep,
    PolarTransition,
    polar_motion,
)
from tracking_nodes.localization.models.priors import SENSOR_MEMORY
from tracking_nodes.localization.relative.mixture import (
    MOST_ANCHORS,
    MOST_STATES,
    WIDEST_BEARING,
    Arc,
    Mixture,
    absorb,
    copy,
    normalize,
    reflect,
)
from tracking_nodes.localization.relative.weighing import MOST_LINKS, Link, Workspace, weigh
from tracking_nodes.localization.solvers.kalman import decay, predict

MOST_MODES = 8
_MIXING_PERIOD_S = 0.2
_NEGLIGIBLE = 1e-7
_WRONG_SIDE = 1e-4
"""Just enough that the other side is not dropped at once, so that a wrong choice can be undone."""


class Tracker(Struct):
    model: CompiledModel
    modes: Array = shaped(MOST_MODES, of=Agility)
    mode_priors: Array = shaped(2, MOST_MODES)
    """Without odometry, and with it."""
    mode_time: float
    error_variance: Array = shaped(MOST_STATES)
    error_time: Array = shaped(MOST_STATES)
    """Of each state that is an error of the ranges; zero for the others."""
    stated_variance: float
    learns: bool
    """Whether the shares of white noise and of the anchors' slow errors follow the data."""
    least_white: float
    least_slow: float
    blocked_time: float
    axis: float
    """The direction of the line in which the anchors stand; NaN if they do not."""
    tags_axis: float

    unmixed_for: float
    unheard_for: Array = shaped(MOST_ANCHORS)
    noise: SensorNoise
    blocked: Array = shaped(MOST_LINKS)
    residuals: Array = shaped(MOST_LINKS)
    """Each link's last, in stated standard deviations."""
    belief: Mixture

    other: Mixture
    """From here on, room to work in."""
    step: FrameStep
    transition: PolarTransition
    rows: Array = shaped(MOVING, MOST_STATES)
    best: Array = shaped(MOST_LINKS, of=Link)
    work: Workspace


@inner
def _take_over(source: Mixture, target: Mixture) -> None:
    target.size, target.count = source.size, source.count
    for k in range(source.count):
        copy(source.arcs[k], target.arcs[k], source.size)


@inner
def _mix(own: Tracker, prior: Array) -> None:
    """As an IMM does."""
    belief, mixed, arc = own.belief, own.other, own.work.prior
    keep, mixed.size, mixed.count = math.exp(-own.unmixed_for / own.mode_time), belief.size, 0
    for k in range(belief.count):
        parent: Arc = belief.arcs[k]
        stays = keep * (prior[parent.mode] > 0)
        copy(parent, arc, belief.size)
        for mode in range(MOST_MODES):
            arc.mode, arc.weight = mode, parent.weight * (stays * (mode == parent.mode) + (1 - stays) * prior[mode])
            if arc.weight > _NEGLIGIBLE:
                absorb(mixed, arc)
    normalize(mixed)
    _take_over(mixed, belief)


@inner
def _add_mirror_images(own: Tracker, angle: int, axis: float) -> None:
    """Radios in a line cannot tell its sides apart. Near it, nothing shows whether the other end crosses or turns."""
    belief, both, arc = own.belief, own.other, own.work.prior
    both.size, both.count = belief.size, 0
    for k in range(belief.count):
        copy(belief.arcs[k], arc, belief.size)
        share = 0.5 if abs(math.sin(arc.mean[angle] - axis)) < WIDEST_BEARING else _WRONG_SIDE
        arc.weight *= 1 - share
        absorb(both, arc)
        reflect(arc, belief.size, angle, axis)
        arc.weight *= share / (1 - share)
        if arc.weight > _NEGLIGIBLE:
            absorb(both, arc)
    normalize(both)
    _take_over(both, belief)


@kernel
def advance(trackers: Array, steps: Array, has_odometry: bool, commits: bool) -> None:
    """Predict over one `FrameStep`. Unless it `commits`, the result goes to `other` and the belief stays."""
    own: Tracker = trackers[0]
    step: FrameStep = steps[0]
    if commits:
        own.unmixed_for += step.seconds
        if own.unmixed_for >= _MIXING_PERIOD_S:
            _mix(own, own.mode_priors[int(has_odometry)])
            for angle, axis in ((BEARING, own.axis), (ASPECT, -own.tags_axis)):
                if not math.isnan(axis):
                    _add_mirror_images(own, angle, axis)
            own.unmixed_for = 0.0
        for i in range(MOST_ANCHORS):
            own.unheard_for[i] += step.seconds
        for i in range(MOST_LINKS):
            own.blocked[i] *= math.exp(-step.seconds / own.blocked_time)
    else:
        _take_over(own.belief, own.other)
    mixture = own.belief if commits else own.other
    for k in range(mixture.count):
        arc: Arc = mixture.arcs[k]
        polar_motion(arc.mean[:], step, own.modes[arc.mode], own.transition)
        predict(arc, mixture.size, 0, own.transition, own.rows)
        if own.modes[arc.mode].yaw_rate == 0:  # one tag has no heading
            decay(arc, mixture.size, ASPECT, 0.0, 0.0)
        for i in range(mixture.size):
            if own.error_time[i] > 0:
                keep = math.exp(-step.seconds / own.error_time[i])
                decay(arc, mixture.size, i, keep, (1 - keep * keep) * own.error_variance[i])


@inner
def _link_of(event: Event) -> int:
    return event.source // MOST_BEACONS * MOST_ANCHORS + event.group


@inner
def _learn_slow_error(own: Tracker, event: Event, inlier: float) -> None:
    """As the pose filter does, from the likeliest component. An error is news only as far as it has changed."""
    arc, state = own.belief.arcs[0], MOVING + 2 * event.group
    weight = -inlier * math.expm1(-own.unheard_for[event.group] / own.error_time[state])
    unexplained, own.unheard_for[event.group] = arc.covariance[state, state] / own.error_variance[state], 0.0
    learned.observe_bias(own.noise.slow, weight, arc.mean[state] / event.sigma, unexplained, SENSOR_MEMORY)
    variance = max(learned.slow_ratio(own.noise, False), own.least_slow * learned.lasting_ratio(own.noise))
    for anchor in range(MOST_ANCHORS):
        own.error_variance[MOVING + 2 * anchor] = variance * own.stated_variance


@kernel
def measure(trackers: Array, ranges: Array, outcomes: Array) -> float:
    """Weigh the ranges of one instant. An outcome goes to the row of its serial. Returns the share of inliers."""
    own: Tracker = trackers[0]
    noise, inliers = own.noise, 0.0
    for i in range(len(ranges)):
        link: Link = own.work.links[i]
        link.white = max(learned.white_ratio(noise), own.least_white) * ranges[i].sigma ** 2
        link.blocked = learned.blocked_prior(noise, own.blocked[_link_of(ranges[i])], own.model.outlier_rate)
    log_likelihood = weigh(own.model, ranges, own.belief, own.other, own.work, own.best[:])
    normalize(own.other)
    _take_over(own.other, own.belief)
    for i in range(len(ranges)):
        event: Event = ranges[i]
        link, place = own.best[i], _link_of(event)
        redundancy = link.white / link.variance
        residual = redundancy * link.innovation / event.sigma
        if own.learns:
            learned.observe_white(noise, link.inlier, residual, own.residuals[place], redundancy)
            _learn_slow_error(own, event, link.inlier)
        own.residuals[place], own.blocked[place] = link.inlier * residual, 1 - link.inlier
        noise.weighed += 1
        noise.rejected += link.inlier < 0.5
        inliers += link.inlier / len(ranges)
        if 0 <= event.serial < len(outcomes):
            out: Outcome = outcomes[event.serial]
            out.sequence, out.innovation, out.variance = noise.weighed, link.innovation, link.variance
            out.inlier, out.white_variance, out.log_likelihood = link.inlier, link.white, log_likelihood / len(ranges)
    return inliers
