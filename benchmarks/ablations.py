"""What each mechanism of the pose filter and the smoother earns on real logs: the same code with it switched off.

Constants are compiled in, so each case runs in a process of its own, with its own numba cache. That takes minutes.
"""

import importlib
import multiprocessing
import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean, geometric_mean
from unittest import mock

import numpy as np

from benchmarks import Result, _real_logs
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE
from tracking_nodes.localization.reports.drive import Drive

_MOVED_SIGMAS = 8.0
_SPELL_S, _BLOCKED_SHARE, _DETOUR_SIGMAS = 10.0, 0.2, (3.0, 12.0)
_NOISE, _ALMOST_ZERO = "filter.noise_estimation", 1e-6
_LASTING = "_SLOW_PRIOR", "_COMMON_PRIOR", "_SLOW_WITH_ODOMETRY", "_MOST_SLOW", "_MOST_COMMON", "_MOST_OF_SOURCE"
Groups = Mapping[str, list[Drive]]


@dataclass(frozen=True)
class Case:
    """`constants` are those of `module`, in `tracking_nodes.localization`."""

    module: str = "modes"
    constants: Mapping[str, object] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)

    @property
    def smoothed(self) -> bool:
        return self.module.startswith("smoothing")


_WITHOUT = {
    "slow and common errors": Case(_NOISE, dict.fromkeys(_LASTING, _ALMOST_ZERO)),
    "their least variance with odometry": Case(_NOISE, {"_SLOW_WITH_ODOMETRY": 0.0}),
    "a variance for each link": Case(_NOISE, {"_MOST_OF_SOURCE": 0.0}),
    "beacons' offsets": Case(settings={"beacon_bias_ratio": 0}),
    "learning the white noise": Case(_NOISE, {"_LEAST_WHITE": 1.0, "_MOST_WHITE": 1.0}),
    "down-weighting fast ranges": Case(_NOISE, {"_REPEATING_S": 0.0, "_REPEATING_WITHOUT_ODOMETRY_S": 0.0}),
    "the Markov chain of NLOS": Case("filter.robust", {"_MOST_BLOCKED": 0.0}),
    "errors that no residual shows": Case(
        "filter.output", {"_UNSEEN_OWN": 0.0, "_UNSEEN_COMMON": 0.0, "_LATENCY_SIGMA_S": 0.0}
    ),
    "inflation for a one-sided view": Case("filter.output", {"_ONE_SIDED_INFLATION": 0.0}),
    "a free height": Case(settings={"height": "fixed"}),
    "a tight prior on the scale without odometry": Case(constants={"_SCALE_REACH_M": _ALMOST_ZERO}),
    "all wheel modes but one": Case(constants={"_WHEEL_PRIORS": (0, 0, 1, 0, 0, 0)}),
    "the smoother's quantile regression": Case("smoothing.nlos", {"_SPELL_SHARE": 2.0}),
    "the smoother's tighter calibration": Case("smoothing.stretch", {"_VISITS": 0.0}),
}


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        uwb, plaza = _real_logs.uwb(Path(folder, "uwb")), _real_logs.plaza(Path(folder, "plaza"))
        radios = [*uwb.values(), *plaza.values()]
        groups = {
            "UWB": list(uwb.values()),
            "with odometry": [*plaza.values(), *_real_logs.mrclam_ranges(Path(folder, "mrclam")).values()],
            "a beacon moved": [_moved(drive) for drive in radios if len(drive.beacon_map.beacons) > 4],
            "paths blocked": [_blocked(drive) for drive in radios],
        }
    groups = {name: [_portable(drive) for drive in drives] for name, drives in groups.items() if drives}
    whole = {False: _scores(Case(), groups), True: _scores(Case("smoothing.smoother"), groups)}
    for mechanism, case in _WITHOUT.items():
        for group, (rmse, inside) in _scores_in_own_process(case, groups).items():
            ours, covered = whole[case.smoothed][group]
            what = f"{group}, {covered:.0%} inside the ellipse: geometric mean of the RMSE"
            yield Result(what, ours, "m", f"without {mechanism}, {inside:.0%} inside", rmse)


def _portable(drive: Drive) -> Drive:
    """Without what cannot be sent to another process."""
    return replace(drive, log=replace(drive.log, health=None))


def _moved(drive: Drive) -> Drive:
    """The first beacon is wrong on the map."""
    events = drive.events.copy()
    events["values"][is_range(events) & (events["group"] == 0), BEACON] += _MOVED_SIGMAS * drive.settings.range_sigma
    return replace(drive, events=events)


def _blocked(drive: Drive) -> Drive:
    """Each beacon reads long in random spells."""
    events, random = drive.events.copy(), np.random.default_rng(0)
    ranges = np.flatnonzero(is_range(events))
    spell = ((events["time"][ranges] - events["time"][ranges].min()) // _SPELL_S).astype(int)
    shape = spell.max() + 1, len(drive.beacon_map.beacons)
    detours = (random.random(shape) < _BLOCKED_SHARE) * random.uniform(*_DETOUR_SIGMAS, shape)
    scatter = random.uniform(0.7, 1.3, len(ranges))
    events["values"][ranges, DISTANCE] += detours[spell, events["group"][ranges]] * scatter * events["sigma"][ranges]
    return replace(drive, events=events)


def _scores_in_own_process(case: Case, groups: Groups) -> dict[str, tuple[float, float]]:
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, {"NUMBA_CACHE_DIR": cache} if case.module.startswith("filter") else {}),
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        return pool.apply(_scores, (case, groups))


def _scores(case: Case, groups: Groups) -> dict[str, tuple[float, float]]:
    module = importlib.import_module(f"tracking_nodes.localization.{case.module}")
    for name, value in case.constants.items():
        getattr(module, name)  # a renamed constant must fail, and not seem to earn nothing
        setattr(module, name, value)
    scores = {}
    for group, drives in groups.items():
        each = [
            _real_logs.score(drive, _real_logs.estimates_of(drive, case.smoothed, **case.settings)) for drive in drives
        ]
        scores[group] = geometric_mean(rmse for rmse, _ in each), fmean(inside for _, inside in each)
    return scores
