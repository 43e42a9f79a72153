"""The cost of a pursuit's step in a building of 100 × 100 m, beside the same pursuit in one of its rooms."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import Result
from benchmarks._rooms import CELL_M, saved, walled
from tracking_nodes.core.share import share_directory
from tracking_nodes.files.occupancy_maps import read_map
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.scenario import load_scenario

_SECONDS, _STEP_S = 30.0, 0.1


def _building(room: Path, folder: Path) -> Path:
    """The room again and again, with the first copy in its own place, so that the same run takes place."""
    one, building = read_map(room), walled(np.array([100.0, 100.0]))
    rows, columns = building.cells.shape
    cells = np.tile(one.cells, (rows // len(one.cells) + 1, columns // len(one.cells.T) + 1))[:rows, :columns]
    return saved(type(one)(cells, CELL_M, one.origin), folder)


def _step_cost(path: Path) -> float:
    costs = []
    for _ in range(3):
        run = OfflineRun(load_scenario("room", {"map": path, "laser": True, "capture_distance": 0}), record=False)
        start = time.process_time()
        run.advance(_SECONDS)
        costs.append((time.process_time() - start) / (_SECONDS / _STEP_S))
    return 1e3 * min(costs)


def measure() -> Iterator[Result]:
    room = share_directory() / "config" / "room" / "room.yaml"
    with tempfile.TemporaryDirectory() as scratch:
        ours, peer = _step_cost(_building(room, Path(scratch))), _step_cost(room)
    yield Result("A step of `room` with sonar and lasers, in a map of 100 × 100 m", ours, "ms", "in 10 × 8 m", peer)
