"""The pose filter and the smoother on real logs, beside plain EKFs. docs/data.md names their sources."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np

from benchmarks import Result
from benchmarks._real_logs import UWB_SIGMA, estimates_of, mrclam_ranges, plaza, score, uwb
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.reports.drive import Drive
from tracking_nodes.localization.reports.scores import truth_at
from tracking_nodes.reports.accuracy import root_mean_square

_ACCELERATION, _GATE = 0.5, 3.5
_LIVE_SECONDS = 20


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, drive in uwb(Path(folder, "uwb")).items():
            first = estimates_of(drive)[0]
            plain = min(_plain_rmse(drive, first, *each) for each in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)))
            yield from _beside(name, drive, "the best of three plain EKFs", plain)
            if name == "cuhk_fast":
                yield _live(next(Path(folder).rglob(name)), drive)
        for name, drive in (plaza(Path(folder, "plaza")) | mrclam_ranges(Path(folder, "mrclam"))).items():
            plain, _ = score(drive, estimates_of(drive, mode="range"))
            yield from _beside(name, drive, "the paper's EKF, `mode:=range`", plain)


def _beside(name: str, drive: Drive, peer: str, peer_rmse: float) -> Iterator[Result]:
    for how, smoothed in (("online", False), ("smoothed", True)):
        rmse, inside = score(drive, estimates_of(drive, smoothed))
        yield Result(f"{name} {how}, {inside:.1%} inside the ellipse: RMSE", rmse, "m", peer, peer_rmse)


def _live(log: Path, drive: Drive) -> Result:
    places = {name: str(log / f"{name}.csv") for name in ("beacons", "tags")}
    node = PoseFilter(PoseFilter.defaults.updated({"range_sigma": UWB_SIGMA, **places}))
    node.start()
    port, end = next(port for port in node.inputs if port.topic == "ranges"), drive.events["time"][0] + _LIVE_SECONDS
    messages = [record for arrival, _, record in drive.log.events() if arrival < end]
    start = time.process_time()
    for message in messages:
        node.receive(port, message)
    share = (time.process_time() - start) / _LIVE_SECONDS
    return Result("2,400 ranges a second through the node, without DDS", share, "cores", "a quarter of a core", 0.25)


def _plain_rmse(drive: Drive, first: np.ndarray, bias: float, height: float) -> float:
    """It starts where our filter does. The listeners are taken to be at the base."""
    ranges = drive.events[is_range(drive.events) & (drive.events["time"] >= first["time"])]
    ranges = ranges[np.argsort(ranges["time"], kind="stable")]
    path = _plain_ekf(ranges["time"].copy(), ranges["values"].copy(), first["pose"].copy(), bias, height)
    covered, true = truth_at(drive.log.truth, ranges["time"])
    return root_mean_square(np.hypot(*(path[covered] - true[:, :2]).T))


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
