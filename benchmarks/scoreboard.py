"""The pose estimator's accuracy on every real log and on random labs, beside a baseline and the last release.

`LAB_SEEDS="FIRST LAST"` chooses other labs.
"""

import math
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks._baselines import baseline
from benchmarks._labs import labs
from benchmarks._real_logs import ROOT, Log, real_logs
from benchmarks._release import RELEASE, check_out, run_in

_HEADER = ("Log", "Baseline", "Online", RELEASE, "Ratio", "Smoothed", RELEASE, "Ratio")


def lab_seeds() -> range:
    first, last = map(int, os.environ.get("LAB_SEEDS", "1 8").split())
    return range(first, last + 1)


def scores_in(
    tree: Path,
    logs: Sequence[Log],
    priors: Mapping[str, object] | None = None,
    smoothing: Sequence[bool] = (False, True),
) -> np.ndarray:
    """(logs, online or smoothed, RMSE or share inside the ellipse); NaN where a log is refused."""
    with tempfile.TemporaryDirectory() as cache:  # code with other priors must not get into the usual one
        given = priors or {}, smoothing, [(str(log.path), log.settings) for log in logs]
        scores = run_in(tree, "_replays.py", given, {"NUMBA_CACHE_DIR": cache} if priors else {})
    return np.array([[each or (math.nan, math.nan) for each in pair] for pair in scores], float)


def pooled(scores: np.ndarray) -> np.ndarray:
    """Over the first axis: the geometric mean of the RMSE, and the mean share."""
    return np.stack([np.exp(np.log(scores[..., 0]).mean(0)), scores[..., 1].mean(0)], -1)


def table() -> Iterator[Sequence[str]]:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        real, kinds = real_logs(Path(scratch, "real")), labs(Path(scratch, "labs"), lab_seeds())
        logs = [*real, *(log for each in kinds.values() for log, _ in each)]
        trees = ROOT, check_out(Path(scratch, "release"))
        scores = np.stack(list(pool.map(lambda tree: scores_in(tree, logs), trees)), 1)
        baselines = [baseline(log) for log in real]
    of_real, of_labs = np.split(scores, [len(real)])
    yield _HEADER
    for log, (name, rmse), each in zip(real, baselines, of_real, strict=True):
        yield _row(log.name, f"{rmse:.3f}, {name}", each)
    both = ~np.isnan(of_real).any((1, 2, 3))
    yield from _totals("real logs that both take", np.array([rmse for _, rmse in baselines])[both], of_real[both])
    if kinds:
        informed = np.array([[rmse for _, rmse in each] for each in kinds.values()])
        by_kind = np.array([pooled(each) for each in np.split(of_labs, len(kinds))])
        for kind, rmse, each in zip(kinds, np.exp(np.log(informed).mean(1)), by_kind, strict=True):
            yield _row(f"{len(lab_seeds())} labs, {kind}", f"{rmse:.3f}, informed EKF", each)
        yield from _totals("kinds of lab", informed, by_kind)


def _totals(what: str, baselines: np.ndarray, scores: np.ndarray) -> Iterator[Sequence[str]]:
    yield _row(f"**The {len(scores)} {what}**", f"{np.exp(np.log(baselines).mean()):.3f}", pooled(scores))
    online, smoothed = (scores[:, 0, :, 0] / scores[:, 1, :, 0]).max(0)
    yield "The worst of them", "", "", "", f"{online:.2f}", "", "", f"{smoothed:.2f}"


def _row(name: str, beside: str, scores: np.ndarray) -> Sequence[str]:
    """`scores` are (ours or the release's, online or smoothed, RMSE or share)."""
    cells = [name, beside]
    for ours, released in scores.swapaxes(0, 1):
        cells += ["refused" if math.isnan(rmse) else f"{rmse:.3f} ({inside:.0%})" for rmse, inside in (ours, released)]
        cells.append("" if math.isnan(ratio := ours[0] / released[0]) else f"{ratio:.2f}")
    return cells
