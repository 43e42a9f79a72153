"""The tag's whole path, by two filters (Fraser and Potter, 1969): one runs forward, and the same one backward.

Their Gaussian sums are multiplied, so what either has decided about a ring or a mirror image holds throughout.
"""

import math
from collections.abc import Iterator

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.models import polar_motion as m
from tracking_nodes.localization.relative.belief import TagBelief
from tracking_nodes.localization.relative.mixture import Arc
from tracking_nodes.localization.relative.trail import OdometryTrail
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.windows import first_of_each

_PERIOD_S, _MOST_NODES = 0.05, 10_000
"""The filters meet this often, and estimates in between are interpolated."""
_MOST_KEPT, _MOST_PAIRS = 8, 12
_OTHER_MODE = 0.02
"""The weight of a pair whose modes differ. It matters only where one filter has dropped the other's."""
_RATES, _ANGLES = [m.ALONG, m.ACROSS, m.SPIN, m.YAW_RATE], [m.BEARING, m.ASPECT]

Round = tuple[float, Pose | None, Array]
Sum = tuple[Array, Array, Array, Array]
"""Weights, modes, means and covariances."""


def smooth_tag(
    events: Array, settings: FilterSettings, beacon_map: BeaconMap
) -> tuple[Array, dict[str, tuple[float, float]]]:
    """From events in order of time: `Estimate`s at each odometry message, or else each round; and the calibration."""
    trail, odometry = OdometryTrail(math.inf, Health()), events[events["kind"] == e.ODOMETRY]
    odometry = odometry[np.unique(odometry["time"], return_index=True)[1]]
    for time, pose in zip(odometry["time"].tolist(), odometry["values"][:, :3].tolist(), strict=True):
        trail.add(time, tuple(pose))
    ranges = events[e.is_range(events) & ~e.is_pseudorange(events)]
    stamps, firsts = np.unique(ranges["time"], return_index=True)
    times = odometry["time"] if len(odometry) else stamps
    times = times[
        (times >= stamps.min(initial=math.inf)) & (times <= stamps.max(initial=0) + settings.odometry_timeout)
    ]
    if not len(times):
        return e.Estimate.zeros(0), {}
    meets = first_of_each(max(_PERIOD_S, np.ptp(times) / _MOST_NODES), times) | (times == times[-1])
    nodes, heard = times[meets], dict(zip(stamps.tolist(), np.split(ranges, firsts[1:]), strict=True))
    rounds = [
        (time, trail.at(time, settings.odometry_timeout), heard.get(time, ranges[:0]))
        for time in np.union1d(stamps, nodes).tolist()
    ]
    learner = TagBelief(settings, beacon_map)
    for time, pose, each in rounds:
        if len(each):
            learner.measure(time, pose, each)
    forward, backward = learner.with_its_noise(), learner.with_its_noise()
    wanted = set(nodes.tolist())
    past = list(_beliefs(forward, rounds, wanted, after=True))
    reverse = [(-time, pose, each) for time, pose, each in reversed(rounds)]
    found, count = e.Estimate.zeros(len(nodes)), len(nodes)
    for time, future in zip(nodes[::-1], _beliefs(backward, reverse, set((-nodes).tolist()), after=False), strict=True):
        if len(arcs := _product(past.pop(), future, forward)):
            count -= 1
            forward.write(arcs, time, e.ODOMETRY if len(odometry) else e.TICK, found[count : count + 1])
    return _interpolated(found[count:], times), forward.calibration()


def _beliefs(belief: TagBelief, rounds: list[Round], wanted: set[float], after: bool) -> Iterator[Sum | None]:
    """At the wanted times, `after` their own ranges or before them."""
    for time, pose, ranges in rounds:
        if after and len(ranges):
            belief.measure(time, pose, ranges)
        if time in wanted and belief.is_known_at(time):
            arcs, size = belief.predict(time, pose, commits=not after and len(ranges) > 0), belief.size
            kept = np.argsort(-arcs["weight"])[:_MOST_KEPT]
            yield (
                arcs["weight"][kept],
                arcs["mode"][kept],
                arcs["mean"][kept, :size],
                arcs["covariance"][kept, :size, :size],
            )
        elif time in wanted:
            yield None
        if not after and len(ranges):
            belief.measure(time, pose, ranges)


def _product(past: Sum | None, future: Sum | None, belief: TagBelief) -> Array:
    """Each pair is one Kalman update. Both filters began with the prior of the ranges' errors, so it is taken out."""
    size = belief.size
    if future:
        signs = np.where(np.isin(np.arange(size), _RATES), -1, 1)
        future = future[0], future[1], future[2] * signs, future[3] * np.outer(signs, signs)
    if not (past and future):
        return _as_arcs(*only) if (only := past or future) else Arc.zeros(0)
    offsets = future[2][None] - past[2][:, None]
    offsets[..., _ANGLES] = wrap(offsets[..., _ANGLES])
    weights = np.outer(past[0], future[0]) * np.where(past[1][:, None] == future[1], 1, _OTHER_MODE)
    spreads = past[3][:, None, m.BEARING, m.BEARING] + future[3][:, m.BEARING, m.BEARING]
    promise = np.log(weights) - (offsets[..., m.BEARING] ** 2 / spreads + np.log(spreads)) / 2
    i, j = np.unravel_index(np.argsort(-promise, axis=None)[:_MOST_PAIRS], promise.shape)
    first, offset = past[3][i], offsets[i, j]
    both = first + future[3][j] + 1e-9 * np.eye(size)
    inverse = np.linalg.inv(both)
    pull = (inverse @ offset[..., None])[..., 0]
    mean, covariance = past[2][i] + (first @ pull[..., None])[..., 0], first - first @ inverse @ first
    cost = (pull * offset).sum(1) + np.linalg.slogdet(both)[1] - 2 * np.log(weights[i, j])

    # Dividing by a Gaussian is an update by a measurement of zero with its variance negated.
    errors = np.flatnonzero(belief.memory["error_time"][:size])
    cross = covariance[:, :, errors]
    gain = cross @ np.linalg.inv(cross[:, errors] - np.diag(belief.memory["error_variance"][errors]))
    mean, covariance = mean - (gain @ mean[:, errors, None])[..., 0], covariance - gain @ cross.transpose(0, 2, 1)
    return _as_arcs(np.exp((cost.min() - cost) / 2), past[1][i], mean, covariance)


def _as_arcs(weights: Array, modes: Array, means: Array, covariances: Array) -> Array:
    arcs, size = Arc.zeros(len(weights)), means.shape[1]
    arcs["weight"], arcs["mode"] = weights / weights.sum(), modes
    arcs["mean"][:, :size], arcs["covariance"][:, :size, :size] = means, covariances
    return arcs


def _interpolated(nodes: Array, times: Array) -> Array:
    """The covariance is that of the node before."""
    if not len(nodes):
        return nodes
    estimates = nodes[(np.searchsorted(nodes["time"], times, side="right") - 1).clip(0)]
    estimates["time"], (x, y, yaw) = times, nodes["pose"].T
    estimates["pose"] = np.column_stack([np.interp(times, nodes["time"], each) for each in (x, y, np.unwrap(yaw))])
    estimates["pose"][:, 2] = wrap(estimates["pose"][:, 2])
    return estimates
