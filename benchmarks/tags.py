"""The tag tracker on the `murp` logs, beside least squares on each round; and what each of its priors earns there."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import least_squares

from benchmarks._real_logs import UWB_SIGMA, uwb
from tracking_nodes.core.geometry import rotated
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.relative import priors
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.scores import error_figures, errors_of
from tracking_nodes.localization.smoothing.smoother import smooth

_FACTORS = (1 / 3, 3)


def _least_squares(drive: Drive) -> float:
    """With Huber's loss, and each round started from the truth, which favours it."""
    ranges, errors = drive.events[is_range(drive.events)], []
    for time, x, y, yaw, _ in drive.log.truth.tolist():
        values = ranges["values"][ranges["time"] == time]

        def residuals(pose: np.ndarray, values: np.ndarray = values) -> np.ndarray:
            offsets = values[:, BEACON : BEACON + 3] - values[:, LISTENER : LISTENER + 3]
            offsets[:, :2] = values[:, BEACON : BEACON + 2] - pose[:2] - rotated(values[:, LISTENER:], pose[2])
            return np.linalg.norm(offsets, axis=1) - values[:, DISTANCE]

        fit = least_squares(residuals, (x, y, np.nan_to_num(yaw)), loss="huber", f_scale=UWB_SIGMA)
        errors.append(np.hypot(*fit.x[:2] - (x, y)))
    return float(np.sqrt(np.mean(np.square(errors))))


def _scores(drives: list[Drive]) -> np.ndarray:
    """(logs, online or smoothed, RMSE or share inside the ellipse)."""
    rows = []
    for drive in drives:
        events = ordered_runs(drive.events, drive.settings)[0]
        runs = (run(events, drive.settings, drive.beacon_map) for run in (run_filter, smooth))
        figures = (error_figures(errors_of(run.estimates, drive.log.truth)) for run in runs)
        rows.append([(each["rmse_m"], each["inside_95_ellipse"]) for each in figures])
    return np.array(rows)


def _row(name: str, scores: np.ndarray, baselines: np.ndarray) -> Sequence[str]:
    rmse, plain = np.exp(np.log(scores[..., 0]).mean(0)), np.exp(np.log(baselines).mean())
    cells = (
        (f"{each:.3f} ({inside:.0%})", f"{each / plain:.2f}")
        for each, inside in zip(rmse, scores[..., 1].mean(0), strict=True)
    )
    return name, f"{plain:.3f}", *(cell for pair in cells for cell in pair)


def table() -> Iterator[Sequence[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        logs = [log for log in uwb(Path(scratch), "more_uwb.tar.xz") if log.name.startswith("murp")]
        drives = [read_drive(log.path, log.settings) for log in logs]
    yield "Log", "Least squares", "Online", "Ratio", "Smoothed", "Ratio"
    if not drives:
        return
    baselines, scores = np.array([_least_squares(drive) for drive in drives]), _scores(drives)
    for index, log in enumerate(logs):
        yield _row(log.name, scores[[index]], baselines[[index]])
    yield _row("**All**", scores, baselines)
    changes = [
        (name, value * factor)
        for name, value in vars(priors).items()
        if isinstance(value, float)
        for factor in _FACTORS
    ]
    for name, value in [*changes, ("MODES", tuple(mode for mode in priors.MODES if not mode[1]))]:
        with mock.patch.object(priors, name, value):
            label = f"{name} = {value:.2g}" if isinstance(value, float) else "no mode in which the frame turns"
            yield _row(label, _scores(drives), baselines)
