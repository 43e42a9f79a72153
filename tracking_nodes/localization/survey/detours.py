"""Which of one beacon's ranges took a detour, and where the beacon is if they did.

Behind a wall half of a beacon's ranges may read long, and a wrong place that splits the difference makes them all look
merely noisy. So the search starts from shadows that begin at several bearings. Each is fitted by expectation–
maximization, as a Markov-switching autoregression (Hamilton, 1989): a direct range's error is like the one before,
and a jump is what speaks for a detour.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel

_SHADOW_EDGES = np.linspace(0.1, 0.9, 6)
"""Quantiles of the bearing from the beacon."""
_ROUNDS, _FIRST_ROUNDS, _FINALISTS = 9, 4, 3
_SWITCH, _SPIKES, _SPIKE_SIGMAS = 0.02, 0.02, 20.0
"""The probabilities that a link changes between direct and blocked, and that a range is neither; a spike's size."""
_LEAST_DETOUR_SIGMAS, _DETOUR_SPREAD = 2.5, 0.2
"""A smaller detour is noise, and one varies by at least this share of itself."""
_BLOCKED_KEEP = 0.5
"""Of the direct ranges' correlation: a detour adds white noise too."""
_BLOCKED_COST = 0.03
"""In −2 ln of the likelihood, for each blocked range: of two equal fits, that with more direct ranges wins."""
_MARGIN = 12.0
"""In the same unit, for the two numbers that a detour adds and for the choice among the starts."""
_LEAST_RANGES = 20


@dataclass(frozen=True)
class Sightline:
    """One beacon's ranges, link after link and in order of time.

    `sigmas` are those of direct ranges, and `correlations` those with the error before; NaN begins a link.
    """

    listeners: Array
    residuals: Array
    sigmas: Array
    correlations: Array


@inner
def _density(error: float, sigma: float, before: float, correlation: float) -> float:
    """`before` is the last error, in its own standard deviations; a spike says nothing of the next."""
    keep = correlation if abs(before) < 4 else 0.0
    miss, variance = error / sigma - keep * before, 1 - keep * keep
    return math.exp(-miss * miss / (2 * variance)) / (sigma * math.sqrt(math.tau * variance))


@kernel
def _judge(
    errors: Array, sigmas: Array, correlations: Array, models: Array, out: Array, costs: Array, room: Array
) -> None:
    """The forward–backward algorithm, for each row of `errors` and of `models`: noise level, detour and its spread.

    `out` gets the probabilities of a sound direct range and of a sound blocked one, and that of being blocked.
    """
    count = len(sigmas)
    for row in range(len(errors)):
        level, detour, spread = models[row, 0], models[row, 1], models[row, 2]
        blocked = direct_before = blocked_before = costs[row] = 0.0
        for i in range(count):
            begins, error, sigma = math.isnan(correlations[i]), errors[row, i], level * sigmas[i]
            switch, keep = (0.5, 0.0) if begins else (_SWITCH, correlations[i])
            wide, width = math.sqrt(sigma * sigma + spread * spread), _SPIKE_SIGMAS * sigmas[i]
            spike = _SPIKES * width / (math.pi * (width * width + error * error))
            enters = switch * (detour > 0)
            stays_direct = _density(error, sigma, direct_before, keep)
            stays_blocked = _density(error - detour, wide, blocked_before, keep * _BLOCKED_KEEP) * (detour > 0)
            clears = _density(error, sigma, 0.0, 0.0)
            shadows = _density(error - detour, wide, 0.0, 0.0)
            room[i, 0], room[i, 1] = (1 - enters) * (stays_direct + spike), enters * (shadows + spike)
            room[i, 2], room[i, 3] = switch * (clears + spike), (1 - switch) * (stays_blocked + spike)
            as_direct = (1 - blocked) * room[i, 0] + blocked * room[i, 2]
            as_blocked = (1 - blocked) * room[i, 1] + blocked * room[i, 3]
            costs[row] -= 2 * math.log(as_direct + as_blocked)
            room[i, 4] = blocked = as_blocked / (as_direct + as_blocked)
            direct_before, blocked_before = error / sigma, (error - detour) / wide
            out[0, row, i], out[1, row, i] = clears / (clears + spike), shadows / (shadows + spike)
        if_direct = if_blocked = 1.0
        for i in range(count - 1, -1, -1):
            blocked = room[i, 4] * if_blocked / (room[i, 4] * if_blocked + (1 - room[i, 4]) * if_direct)
            out[0, row, i] *= 1 - blocked
            out[1, row, i] *= blocked
            out[2, row, i] = blocked
            costs[row] += _BLOCKED_COST * blocked
            as_direct = room[i, 0] * if_direct + room[i, 1] * if_blocked
            as_blocked = room[i, 2] * if_direct + room[i, 3] * if_blocked
            if_direct, if_blocked = as_direct / (as_direct + as_blocked), as_blocked / (as_direct + as_blocked)


def _starts(line: Sightline, place: Array, blocked: Array) -> Array:
    """Rows of those taken for blocked: none, those so far, the long, all but the short, and each side of each edge."""
    towards = (line.listeners - place[:2]) @ (1, 1j)
    bearings = np.angle(towards * np.conj(towards.mean()))
    beyond = bearings > np.sort(bearings)[(_SHADOW_EDGES * len(bearings)).astype(int), None]
    return np.vstack(
        [np.zeros(len(blocked)), blocked, line.residuals > line.sigmas, line.residuals > -line.sigmas, beyond, ~beyond]
    )


def find_detours(line: Sightline, place: Array, freedom: Array, blocked: Array) -> tuple[Array, Array]:
    """The beacon's place (x, y and rise), and the probability that each range is blocked.

    The residuals are those at `place`, from which it may move by about `freedom`. `blocked` is what was thought so far.
    """
    count, sigma = len(blocked), float(np.median(line.sigmas))
    if count < _LEAST_RANGES:
        return place, np.zeros(count)
    starts = _starts(line, place, blocked)
    places, models = np.tile(place, (len(starts), 1)), np.tile([1.0, 0.0, sigma], (len(starts), 1))
    sound = 1 / (1 + (line.residuals / (_SPIKE_SIGMAS / 2 * sigma)) ** 4)
    judged, room = np.array([(1 - starts) * sound, starts * sound, starts]), np.empty((count, 5))
    distances, slopes = _distances(line, places)
    measured = line.residuals + distances[0]
    for turn in range(_ROUNDS):
        variances = (models[:, :1] * line.sigmas) ** 2
        direct, long = judged[0] / variances, judged[1] / (variances + models[:, 2:] ** 2)
        steps = _regress(measured - distances, slopes * freedom, direct, long) * np.append(freedom, 1)
        places += steps[:, :3]
        places[:, 2] = places[:, 2].clip(0)
        distances, slopes = _distances(line, places)
        errors, costs = measured - distances, np.empty(len(places))
        models[:, 0] = np.sqrt(_mean((errors / line.sigmas) ** 2, judged[0])).clip(1)
        models[:, 1] = np.maximum(steps[:, 3], _LEAST_DETOUR_SIGMAS * sigma * models[:, 0])
        spreads = _mean((errors - models[:, 1:2]) ** 2 - variances, judged[1])
        models[:, 2], models[0, 1] = np.sqrt(np.maximum(spreads, (_DETOUR_SPREAD * models[:, 1]) ** 2)), 0
        _judge(errors, line.sigmas, line.correlations, models, judged, costs, room)
        if turn == _FIRST_ROUNDS - 1:
            kept = np.append(0, 1 + np.argsort(costs[1:])[:_FINALISTS])
            places, models, distances, slopes = (each[kept] for each in (places, models, distances, slopes))
            judged = np.ascontiguousarray(judged[:, kept])
    costs[0] -= _MARGIN
    return places[costs.argmin()], judged[2, costs.argmin()]


def _distances(line: Sightline, places: Array) -> tuple[Array, Array]:
    """From each place to each listener, and their slopes in x, y and the rise."""
    slopes = np.full((len(places), len(line.listeners), 3), 0.5)
    slopes[..., :2] = places[:, None, :2] - line.listeners
    distances = np.sqrt(slopes[..., 0] ** 2 + slopes[..., 1] ** 2 + places[:, 2:] + 1e-6)
    return distances, slopes / distances[..., None]


def _mean(values: Array, weights: Array) -> Array:
    return np.asarray((values * weights).sum(1) / (weights.sum(1) + 1e-9))


def _regress(errors: Array, slopes: Array, direct: Array, long: Array) -> Array:
    """For each row, the step of three unknowns with unit priors, and the detour that the `long` ranges share."""
    normal, right = np.empty((len(errors), 4, 4)), np.empty((len(errors), 4, 1))
    weighted = (slopes * (direct + long)[..., None]).transpose(0, 2, 1)
    normal[:, :3, :3], right[:, :3] = weighted @ slopes + np.eye(3), weighted @ errors[..., None]
    normal[:, 3, :3] = normal[:, :3, 3] = (long[:, None] @ slopes)[:, 0]
    normal[:, 3, 3], right[:, 3, 0] = long.sum(1) + 1e-6, (long * errors).sum(1)
    return np.linalg.solve(normal, right)[..., 0]
