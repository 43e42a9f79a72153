"""The update of the Gaussian sum by a round of ranges.

Each short arc is fitted by iteratively reweighted Kalman updates, of the few states that the geometry needs. Those
that remain likely are then updated whole, about their fit. A component's weight is its Laplace evidence.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import Event
from tracking_nodes.localization.models import state as pose
from tracking_nodes.localization.models.measurement import CompiledModel, Linearization, linearize_at
from tracking_nodes.localization.models.outliers import inlier_probability, likelihoods
from tracking_nodes.localization.models.polar_motion import ASPECT, BEARING, COMMON, DISTANCE, MOVING
from tracking_nodes.localization.relative.mixture import (
    MOST_ANCHORS,
    MOST_STATES,
    MOST_TAGS,
    WIDEST_ASPECT,
    WIDEST_BEARING,
    Arc,
    Mixture,
    absorb,
    copy,
    narrow,
    pieces,
)
from tracking_nodes.localization.solvers.kalman import project, update

MOST_LINKS = MOST_ANCHORS * MOST_TAGS
_GEOMETRIC, _FITTED = ASPECT + 1, COMMON + 1
_MOST_TRIALS, _MOST_ITERATIONS, _CONVEX_ITERATIONS = 1024, 8, 2
_CONVERGED = 0.03
"""Of an angle, and of a weight."""
_HUBER = 1.345
"""In standard deviations: 95% efficient on Gaussian noise."""
_UNLIKELY = 12.0
"""The log of the odds against a component that is dropped."""
_LEAST_WEIGHT, _LEAST_REDUNDANCY = 1e-6, 1e-4


class Link(Struct):
    """One range of the round, and the room to fit it in."""

    white: float
    blocked: float
    """The prior probability."""
    slopes: Array = shaped(_GEOMETRIC)
    misfit: float
    """z − h, with the geometry at zero and linear about the fit, and without the biases."""
    residual: float
    noise: float
    innovation: float
    """Given the prior and all the other ranges."""
    variance: float
    inlier: float


class Trial(Struct):
    parent: int
    bearing_piece: int
    aspect_piece: int
    log_weight: float
    place: Array = shaped(_GEOMETRIC)
    inliers: Array = shaped(MOST_LINKS)


class Workspace(Struct):
    links: Array = shaped(MOST_LINKS, of=Link)
    trials: Array = shaped(_MOST_TRIALS, of=Trial)
    prior: Arc
    fitted: Arc
    pose: Array = shaped(pose.MOST_MODELLED)
    linearization: Linearization
    jacobian: Array = shaped(MOST_STATES)
    cross: Array = shaped(MOST_STATES)


@inner
def _linearize(model: CompiledModel, ranges: Array, place: Array, work: Workspace) -> None:
    """The range model, through the chain rule. Both of its ends are given from their clusters' centres."""
    state, found, h = work.pose, work.linearization, work.linearization.jacobian
    cos, sin, yaw = math.cos(place[BEARING]), math.sin(place[BEARING]), place[BEARING] + place[ASPECT]
    state[pose.X], state[pose.Y] = place[DISTANCE] * cos, place[DISTANCE] * sin
    state[pose.COS], state[pose.SIN] = math.cos(yaw), math.sin(yaw)
    for i in range(len(ranges)):
        link: Link = work.links[i]
        linearize_at(model, state[:], ranges[i].values[:], found)
        link.slopes[DISTANCE] = h[pose.X] * cos + h[pose.Y] * sin
        link.slopes[ASPECT] = h[pose.SIN] * state[pose.COS] - h[pose.COS] * state[pose.SIN]
        link.slopes[BEARING] = h[pose.Y] * state[pose.X] - h[pose.X] * state[pose.Y] + link.slopes[ASPECT]
        link.misfit = found.residual
        for k in range(_GEOMETRIC):
            link.misfit += link.slopes[k] * place[k]


@inner
def _residual(link: Link, event: Event, arc: Arc, size: int, whole: Arc, work: Workspace) -> float:
    """It also sets the Jacobian and the link's noise. An anchor's errors beyond `size` count as noise."""
    jacobian, slow, residual = work.jacobian, MOVING + 2 * event.group, link.misfit
    for k in range(size):
        jacobian[k] = link.slopes[k] if k < _GEOMETRIC else 1.0 * (k in (COMMON, slow, slow + 1))
        residual -= jacobian[k] * arc.mean[k]
    link.noise = link.white
    if size <= slow:
        residual -= whole.mean[slow] + whole.mean[slow + 1]
        link.noise += whole.covariance[slow, slow]
    return residual


@inner
def _sweep(model: CompiledModel, ranges: Array, trial: Trial, size: int, whole: Arc, work: Workspace) -> float:
    """From the prior to the fit, about the trial's place and with its weights. Returns the log of the evidence."""
    fitted, cost = work.fitted, 0.0
    copy(work.prior, fitted, size)
    _linearize(model, ranges, trial.place[:], work)
    for i in range(len(ranges)):
        link: Link = work.links[i]
        innovation = _residual(link, ranges[i], fitted, size, whole, work)
        noise = link.noise / trial.inliers[i]
        variance = project(fitted.covariance, size, work.jacobian, work.cross) + noise
        update(fitted, size, work.cross, innovation, variance, 1.0)
        cost += innovation * innovation / variance + math.log(variance / noise)
    for i in range(len(ranges)):
        link = work.links[i]
        link.residual = _residual(link, ranges[i], fitted, size, whole, work)
        explained = project(fitted.covariance, size, work.jacobian, work.cross)
        redundancy = max(1 - trial.inliers[i] * explained / link.noise, _LEAST_REDUNDANCY)
        link.innovation, link.variance = link.residual / redundancy, link.noise + explained / redundancy
        link.inlier = inlier_probability(model, link.innovation, link.variance, ranges[i].sigma, link.blocked)
        causes = likelihoods(model, link.residual, link.noise, ranges[i].sigma, link.blocked)
        cost -= trial.inliers[i] * link.residual**2 / link.noise + 2 * math.log(causes[0] + causes[1] + causes[2])
    return -cost / 2


@inner
def _take_piece(parent: Arc, trial: Trial, size: int, work: Workspace) -> None:
    copy(parent, work.prior, size)
    narrow(work.prior, size, BEARING, trial.bearing_piece, WIDEST_BEARING, work.cross)
    narrow(work.prior, size, ASPECT, trial.aspect_piece, WIDEST_ASPECT, work.cross)


@inner
def _fit(model: CompiledModel, ranges: Array, parent: Arc, trial: Trial, work: Workspace) -> None:
    """Huber's weights come first, since one gross outlier makes all the others of its round look wrong."""
    _take_piece(parent, trial, _FITTED, work)
    for k in range(_GEOMETRIC):
        trial.place[k] = work.prior.mean[k]
    for i in range(len(ranges)):
        trial.inliers[i] = 1.0
    convex = _CONVEX_ITERATIONS * (len(ranges) > 1)
    for iteration in range(_MOST_ITERATIONS):
        trial.log_weight = math.log(work.prior.weight) + _sweep(model, ranges, trial, _FITTED, parent, work)
        change = 0.0
        for k in range(_GEOMETRIC):
            change, trial.place[k] = max(change, abs(work.fitted.mean[k] - trial.place[k])), work.fitted.mean[k]
        for i in range(len(ranges)):
            link: Link = work.links[i]
            huber = min(_HUBER * math.sqrt(link.variance) / (abs(link.innovation) + 1e-12), 1.0)
            weight = max(huber if iteration < convex else link.inlier, _LEAST_WEIGHT)
            change, trial.inliers[i] = max(change, abs(link.inlier - trial.inliers[i])), weight
        if change < _CONVERGED:
            break


@inner
def weigh(model: CompiledModel, ranges: Array, before: Mixture, after: Mixture, work: Workspace, best: Array) -> float:
    """`best` gets the links of the likeliest component. Returns the log of the round's likelihood."""
    count, trials = 0, work.trials
    for k in range(before.count):
        parent: Arc = before.arcs[k]
        bearings = pieces(parent.covariance[BEARING, BEARING], WIDEST_BEARING)[0]
        copy(parent, work.prior, _FITTED)
        narrow(work.prior, _FITTED, BEARING, 0, WIDEST_BEARING, work.cross)
        aspects = pieces(work.prior.covariance[ASPECT, ASPECT], WIDEST_ASPECT)[0]
        for bearing_piece in range(-bearings, bearings + 1):
            for aspect_piece in range(-aspects, aspects + 1):
                if count < _MOST_TRIALS:
                    trial: Trial = trials[count]
                    trial.parent, trial.bearing_piece, trial.aspect_piece = k, bearing_piece, aspect_piece
                    _fit(model, ranges, parent, trial, work)
                    count += 1

    after.size, after.count, most, first, total = before.size, 0, -math.inf, 0.0, 0.0
    while True:  # the likeliest first, so that the others are merged into them
        trial = trials[0]
        for k in range(count):
            if trials[k].log_weight > trial.log_weight:
                trial = trials[k]
        most = max(most, trial.log_weight)
        if not trial.log_weight > most - _UNLIKELY:
            return first + math.log(total)
        trial.log_weight, parent = -math.inf, before.arcs[trial.parent]
        _take_piece(parent, trial, before.size, work)
        log_weight = math.log(work.prior.weight) + _sweep(model, ranges, trial, before.size, parent, work)
        if after.count == 0:
            first = log_weight
            for i in range(len(ranges)):
                best[i] = work.links[i]
        work.fitted.weight = math.exp(min(max(log_weight - first, -2 * _UNLIKELY), 2 * _UNLIKELY))
        total += work.fitted.weight
        absorb(after, work.fitted)
