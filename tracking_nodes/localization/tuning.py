"""Searches the pose filter's noise settings with Optuna, on the first part of each log."""

import math
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Any

import joblib
import numpy as np

from tracking_nodes.core.geometry import SIGMAS_95, Array
from tracking_nodes.core.settings import declarations
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import ODOMETRY, is_range, spaced_ranges
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.reports.drive import Drive
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.reports.accuracy import root_mean_square
from tracking_nodes.runtime.trials import Trials

HELD_OUT = 0.3
"""The share at the end of each log that the search never sees."""
_BATCH = 8
_SIGMA_SPAN = 30.0

# What is searched, and by what factor either way from its default.
_ALWAYS = {"outlier_rate": 5}
_ODOMETRY = {"distance_noise": 20, "turn_noise": 20, "heading_noise": 20}
_NO_ODOMETRY = {"acceleration_noise": 30}
_RANGE_CALIBRATION = {"range_scale_sigma": 5, "range_bias_ratio": 5, "beacon_bias_ratio": 5}
_ODOMETRY_CALIBRATION = {"odometry_scale_sigma": 5, "odometry_drift_sigma": 5}


@dataclass(frozen=True)
class Piece:
    """Events in order of time. Only what happens from `scored_from` on is scored."""

    events: Array
    beacon_map: BeaconMap
    truth: Array
    scored_from: float = -math.inf


@dataclass(frozen=True)
class Figures:
    """`surprise` is the mean negative log likelihood of a range, in nats. The others are NaN without truth."""

    surprise: float
    ranges: int
    rmse: float
    nees: float
    inside: float
    mean_nis: float
    rejected: float


def split(drives: list[Drive]) -> tuple[list[Piece], list[Piece]]:
    """What the search sees, and what checks it. The check runs from the start, so that the filter has settled."""
    seen, held_out = [], []
    for drive in drives:
        for events in ordered_runs(drive.events, drive.settings):
            if len(times := events["time"][is_range(events)]):
                cut = float(np.quantile(times, 1 - HELD_OUT))
                seen.append(Piece(events[events["time"] < cut], drive.beacon_map, drive.log.truth))
                held_out.append(Piece(events, drive.beacon_map, drive.log.truth, cut))
    return seen, held_out


def spaced(pieces: list[Piece]) -> list[Piece]:
    """With at most one range a second on each link; four without odometry.

    The errors of faster ranges repeat each other, and the likelihood would favour a filter that follows them.
    """
    kept = []
    for piece in pieces:
        events = piece.events
        period = 1.0 if (events["kind"] == ODOMETRY).any() else 0.25
        kept.append(replace(piece, events=spaced_ranges(events, events["time"] // period)))
    return kept


def measure(pieces: list[Piece], settings: FilterSettings) -> Figures:
    outcomes, surprises, distances, nees = [], [], [], []
    for piece in pieces:
        run = run_filter(piece.events, settings, piece.beacon_map, reviews=False)
        own = run.outcomes[run.ranges["time"] >= piece.scored_from]
        # A range that found the filter without a pose might have been anything.
        heard = piece.events["values"][is_range(piece.events), DISTANCE]
        blind = math.log(10 * np.quantile(np.abs(heard), 0.9) + 1e-3) if len(heard) else 0.0
        unweighed = np.count_nonzero(is_range(piece.events) & (piece.events["time"] >= piece.scored_from)) - len(own)
        surprises.append(np.append(-own["log_likelihood"], np.full(unweighed, blind)))
        outcomes.append(own)
        errors = errors_of(run.estimates[run.estimates["time"] >= piece.scored_from], piece.truth)
        distances.append(errors.distance)
        nees.append(errors.nees)
    every, surprise, normalised = np.concatenate(outcomes), np.concatenate(surprises), np.concatenate(nees)
    believed = every[every["inlier"] >= 0.5]
    return Figures(
        _mean(surprise),
        len(surprise),
        root_mean_square(np.concatenate(distances)),
        _mean(normalised),
        _mean(normalised <= SIGMAS_95**2),
        _mean(believed["innovation"] ** 2 / believed["variance"]),
        1 - len(believed) / max(len(surprise), 1),
    )


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan


def cost(pieces: list[Piece], start: FilterSettings, by_error: bool, values: dict[str, float]) -> float:
    """What the search lowers. A setting leaves its default only as far as the logs give cause."""
    figures, defaults = measure(pieces, start.updated(values)), FilterSettings()
    strain = sum(
        math.log(value / getattr(defaults, name)) ** 2 for name, value in values.items() if name != "range_sigma"
    )
    if by_error:
        # The error alone would accept any common factor on all noises, and so ellipses of any size.
        total = (
            np.log(figures.rmse + 1e-9)
            + 0.1 * abs(np.log(figures.nees / 2 + 1e-9))
            + 0.6 * figures.surprise
            + 0.002 * strain
        )
    else:
        total = figures.surprise + max(1 / max(figures.ranges, 1), 2e-4) * strain
    return float(total) if math.isfinite(total) else math.inf


def search_space(pieces: list[Piece], start: FilterSettings) -> dict[str, tuple[float, float]]:
    odometry = any((piece.events["kind"] == ODOMETRY).any() for piece in pieces)
    spans = _ALWAYS | (_ODOMETRY if odometry else _NO_ODOMETRY)
    if start.mode == "calibrating":
        spans |= _RANGE_CALIBRATION | (_ODOMETRY_CALIBRATION if odometry else {})
    declared = declarations(start)
    centres = {"range_sigma": (start.range_sigma, _SIGMA_SPAN)} | {
        name: (declared[name].default, span) for name, span in spans.items()
    }
    return {
        name: (max(centre / span, declared[name].low or 0), min(centre * span, declared[name].high or math.inf))
        for name, (centre, span) in centres.items()
    }


def search(
    pieces: list[Piece], start: FilterSettings, by_error: bool, trials: Trials, seed: int
) -> tuple[dict[str, float], list[float]]:
    """The best values, and each trial's cost.

    The first trials step through `range_sigma` alone, which matters most; the rest search about the best. After Ctrl-C
    it is the best so far.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, objective = (
        search_space(pieces, start),
        partial(cost, pieces if by_error else spaced(pieces), start, by_error),
    )
    usual = {name: getattr(FilterSettings(), name) for name in space}
    tried: list[tuple[float, dict[str, float]]] = []
    with joblib.parallel_config(prefer="threads"), trials:  # the filter releases the GIL
        ladder = [
            usual | {"range_sigma": float(each)}
            for each in np.geomspace(*space["range_sigma"], min(trials.total, 2 * _BATCH))
        ]
        tried += [(value, ladder[index]) for index, value in trials.run(objective, ladder)]
        least, best = min(tried, key=itemgetter(0))
        space["range_sigma"] = (max(best["range_sigma"] / 2.5, 0.001), min(best["range_sigma"] * 2.5, 100))
        distributions: dict[str, Any] = {
            name: optuna.distributions.FloatDistribution(*ends, log=True) for name, ends in space.items()
        }
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=1))
        study.add_trial(optuna.create_trial(params=best, distributions=distributions, value=least))
        # Random neighbours teach the sampler more than random points of the whole space would.
        for steps in np.random.default_rng(seed).normal(size=(3 * _BATCH, len(space))):
            near = (
                best[name] * (high / low) ** (step / 8)
                for (name, (low, high)), step in zip(space.items(), steps, strict=True)
            )
            study.enqueue_trial(
                {name: float(np.clip(value, *space[name])) for name, value in zip(space, near, strict=True)}
            )
        size = max(_BATCH, joblib.effective_n_jobs(-1))
        while len(tried) < trials.total and not trials.interrupted:
            asked = [study.ask(distributions) for _ in range(min(size, trials.total - len(tried)))]
            for index, value in trials.run(objective, [trial.params for trial in asked]):
                tried.append((value, asked[index].params))
                study.tell(asked[index], value)
    _, best = min(tried, key=itemgetter(0))
    return {name: float(f"{value:.3g}") for name, value in best.items()}, [value for value, _ in tried]
