"""The whole path at once, with the calibration: every estimate uses all of the log."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.localization import state as s
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import CALIBRATION, LAG_NAME, ODOMETRY_CALIBRATION, prior_sigmas
from tracking_nodes.localization.fitting import Fit, repeats_in
from tracking_nodes.localization.graph import (
    BIAS,
    PER_BEACON,
    build_graph,
    dead_reckoning,
    departure,
    path_of,
    per_beacon,
    resample,
    rotated,
    shared_unknowns,
)
from tracking_nodes.localization.settings import FilterSettings

_SPACING_S = 0.1
_MOST_POSES = 20_000
_MOST_ENTRIES = 4_000_000
"""Of poses times shared unknowns, which bounds the memory; longer drives get fewer poses a second."""
_ROUNDS = 14
_KNOWN_HEADING = 0.2
"""A variance, in rad²."""


@dataclass(frozen=True)
class Smoothed:
    """`estimates` are rows as the filter's, without velocities. `calibration` has values and standard deviations."""

    estimates: Array
    calibration: dict[str, tuple[float, float]]


def pose_times(start: float, end: float, shared: int, most: int = _MOST_POSES, spacing: float = _SPACING_S) -> Array:
    count = min(round((end - start) / spacing), most, _MOST_ENTRIES // shared)
    return np.linspace(start, max(end, start + spacing), max(count, 2) + 1)


def distinct_ranges(events: Array) -> Array:
    """The range events in order of time, without repeats."""
    ranges = events[events[:, s.KIND] == s.RANGE]
    return ranges[np.unique(ranges[:, : s.COVARIANCE], axis=0, return_index=True)[1]]


def calibration_priors(settings: FilterSettings, beacon_map: BeaconMap) -> Array:
    """The standard deviations of the shared unknowns, with the beacons held fixed."""
    sigmas = np.append(
        prior_sigmas(settings, beacon_map)[: s.FIRST_SLOT], np.zeros(PER_BEACON * len(beacon_map.beacons))
    )
    sigmas[s.LAG] = 0
    return sigmas


def calibration_of(fit: Fit) -> dict[str, tuple[float, float]]:
    sigmas = np.sqrt(fit.variances())
    return {name: (float(fit.shared[i]), float(sigmas[i])) for name, i in CALIBRATION.items() if sigmas[i] > 0}


def estimates_at(fit: Fit, reckoned: Array, times: Array) -> Array:
    """Rows of estimates between the fitted poses, following the odometry."""
    nodes, rows = fit.graph.times, np.zeros((len(times), s.ESTIMATE_WIDTH))
    table = np.column_stack([nodes, fit.poses, fit.equations.pose_covariances()])
    rows[:, s.TIME], rows[:, s.POSE : s.VELOCITY] = times, resample(table, times)
    off = departure(reckoned, nodes, times)
    rows[:, s.POSE : s.POSE + 2] += rotated(off, rows[:, s.POSE + 2])
    rows[:, s.POSE + 2] = wrap(rows[:, s.POSE + 2] + off[:, 2])
    return rows


def smooth(events: Array, run: FilterRun) -> Smoothed:
    """Refine the filter's run over these events, in which time must not jump back."""
    settings, beacon_map, found = run.estimator.settings, run.estimator.beacon_map, run.estimator.calibration()
    lag = {name: value for name, value in found.items() if name == LAG_NAME}
    reckoned = dead_reckoning(events) - [sum(value for value, _ in lag.values()), 0, 0, 0]
    path, ranges = path_of(run.estimates), distinct_ranges(events)
    ranges = ranges[(ranges[:, s.TIME] >= path[0, 0] - 1) & (ranges[:, s.TIME] <= path[-1, 0])]
    heard = np.unique(ranges[:, s.BEACON]).astype(int)
    times = pose_times(ranges[:, s.TIME].min(initial=path[0, 0]), path[-1, 0], s.FIRST_SLOT + len(heard))
    graph = build_graph(times, reckoned, ranges, settings, beacon_map)

    priors = calibration_priors(settings, beacon_map)
    usual_bias = prior_sigmas(settings, beacon_map)[s.FIRST_SLOT]
    per_beacon(priors)[heard, BIAS] = 2 * usual_bias
    if graph.steps is None:
        priors[list(ODOMETRY_CALIBRATION)] = 0
    fit = Fit(graph, _first_guess(run, reckoned, times), shared_unknowns(beacon_map), priors, settings)
    for name, (value, _) in found.items():
        fit.shared[CALIBRATION[name]] = value
    fit.noise[:], fit.least_repeats = 4.0, _repeats_in_innovations(run)
    for width in (5, 3, 2, 2):
        fit.soften(width)
        fit.step()
    for _ in range(_ROUNDS):
        fit.judge_ranges()
        fit.step()
        fit.learn_noise()
        fit.learn_biases(usual_bias)
    fit.step()
    estimates = estimates_at(fit, reckoned, path[:, 0])
    estimates[:, s.KIND] = run.estimates[:, s.KIND]
    if graph.steps is None and len(beacon_map.tags) == 1:
        travel = resample(np.column_stack([times, np.gradient(fit.poses[:, :2], axis=0)]), path[:, 0])
        estimates[:, s.POSE + 2] = np.arctan2(travel[:, 1], travel[:, 0])
    return Smoothed(estimates, calibration_of(fit) | lag)


def _repeats_in_innovations(run: FilterRun) -> float:
    """A fit bends to follow slow errors and so hides them from its residuals; the filter's predictions cannot."""
    weighed = np.isfinite(run.outcomes[:, s.INNOVATION])
    error, variance, direct = run.outcomes[weighed][:, [s.INNOVATION, s.INNOVATION_VARIANCE, s.DIRECT]].T
    return repeats_in(run.ranges[weighed], direct * error / np.sqrt(variance))


def _first_guess(run: FilterRun, reckoned: Array, times: Array) -> Array:
    """The filter's path, with the odometry's turns where it did not know its heading.

    Only the difference of the two headings is unwrapped: a whole turn too many is a loop that no fit can undo.
    """
    path, variance = path_of(run.estimates), run.estimates[:, s.COVARIANCE + 5]
    known = path[variance <= max(_KNOWN_HEADING, variance.min())]
    turns = reckoned if len(reckoned) else np.zeros((1, 4))
    offset = np.unwrap(known[:, 3] - resample(turns, known[:, 0])[:, 2])
    poses = resample(path, times)
    poses[:, 2] = resample(turns, times)[:, 2] + np.interp(times, known[:, 0], offset)
    return poses
