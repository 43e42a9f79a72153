"""What a textbook filter makes of a log."""

import math

import numba
import numpy as np

from benchmarks._real_logs import UWB_SIGMA, Log
from benchmarks._replays import score
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.scores import truth_at
from tracking_nodes.localization.reports.team import team_in
from tracking_nodes.reports.accuracy import root_mean_square

_ACCELERATION, _GATE = 0.5, 3.5


def baseline(log: Log) -> tuple[str, float]:
    """Its name and its RMSE."""
    if not team_in(log.path, log.settings):
        drive = read_drive(log.path, log.settings)
        if (vendor := log.path / "vendor.csv").exists():
            time, x, y = np.loadtxt(vendor, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
            return "the vendor's fix", _rmse(drive, time, np.column_stack([x, y]))
        if not len(drive.log.odometry):
            first = run_filter(drive.events, drive.settings, drive.beacon_map).estimates[0]
            return "plain EKF", min(_plain_rmse(drive, first, *each) for each in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)))
    return "paper's EKF", (score(str(log.path), log.settings | {"mode": "range"}, False) or [math.nan])[0]


def _rmse(drive: Drive, times: np.ndarray, places: np.ndarray) -> float:
    covered, true = truth_at(drive.log.truth, times)
    return root_mean_square(np.hypot(*(places[covered] - true[:, :2]).T))


def _plain_rmse(drive: Drive, first: np.ndarray, bias: float, height: float) -> float:
    """It starts where our filter does. The listeners are taken to be at the base."""
    ranges = drive.events[is_range(drive.events) & (drive.events["time"] >= first["time"])]
    ranges = ranges[np.argsort(ranges["time"], kind="stable")]
    path = _plain_ekf(ranges["time"].copy(), ranges["values"].copy(), first["pose"].copy(), bias, height)
    return _rmse(drive, ranges["time"], path)


@numba.njit
def _plain_ekf(times: np.ndarray, values: np.ndarray, start: np.ndarray, bias: float, height: float) -> np.ndarray:
    """Constant velocity in x, y and z, and a common bias; `bias` and `height` are 1 to free those states."""
    x, p, h, cross, path = np.zeros(7), np.zeros((7, 7)), np.zeros(7), np.zeros(7), np.zeros((len(times), 2))
    x[0], x[1] = start[0], start[1]
    for i, variance in enumerate((1.0, 1.0, height, 1.0, 1.0, height, 0.1 * bias)):
        p[i, i] = variance
    for k in range(len(times)):
        t = times[k] - times[max(k - 1, 0)]
        for i in range(3):
            x[i] += t * x[i + 3]
            for j in range(7):
                p[i, j] += t * p[i + 3, j]
            for j in range(7):
                p[j, i] += t * p[j, i + 3]
            q = _ACCELERATION * t * (height if i == 2 else 1.0)
            p[i, i], p[i + 3, i + 3] = p[i, i] + q * t * t / 3, p[i + 3, i + 3] + q
            p[i, i + 3] = p[i + 3, i] = p[i, i + 3] + q * t / 2
        dx, dy, dz = x[0] - values[k, 1], x[1] - values[k, 2], x[2] + values[k, 6] - values[k, 3]
        distance = math.sqrt(dx * dx + dy * dy + dz * dz)
        h[0], h[1], h[2], h[6] = dx / distance, dy / distance, dz / distance, 1.0
        innovation, variance = values[k, 0] - distance - x[6], UWB_SIGMA**2
        for i in range(7):
            cross[i] = p[i, 0] * h[0] + p[i, 1] * h[1] + p[i, 2] * h[2] + p[i, 6]
            variance += h[i] * cross[i]
        if innovation**2 < _GATE**2 * variance:
            for i in range(7):
                x[i] += cross[i] * innovation / variance
                for j in range(7):
                    p[i, j] -= cross[i] * cross[j] / variance
        path[k, 0], path[k, 1] = x[0], x[1]
    return path
