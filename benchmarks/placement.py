"""`tracking place` beside evenly spread anchors, in random rooms with walls: the bound, and the filter's error."""

import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks._rooms import partitioned, saved
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.room import Room
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.placement.planner import PlacementSettings, Planner
from tracking_nodes.runtime.runs import simulate_seed

_ROOMS = int(os.environ.get("ROOMS", "4"))
_ANCHORS, _DRIVE_S, _WAYPOINTS = 6, 100, 12


def _evenly(size: Array, height: float) -> Array:
    """At equal steps along the outer walls, from a corner."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (size - 0.25) + 0.125
    along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    steps = np.linspace(0, along[-1], _ANCHORS, endpoint=False)
    return np.column_stack([*(np.interp(steps, along, axis) for axis in corners.T), np.full(_ANCHORS, height)])


def _filter_error(folder: Path, anchors: Array, stops: Array, seed: int) -> float:
    write_positions(folder / "beacons.csv", "beacon", {f"A{i}": tuple(row) for i, row in enumerate(anchors.tolist())})
    values = {"map": folder / "room.yaml", "beacons": folder / "beacons.csv", "ranging": "uwb", "duration": _DRIVE_S}
    values |= {"waypoints": stops[1:].ravel().tolist(), "robot.start": [*stops[0], 0], "speed": 0.45, "sonar": False}
    return float(simulate_seed("localization", values, seed)["rmse_m"])


def table() -> Iterator[Sequence[str]]:
    yield "Room", "CPU of the search", "Bound", "Evenly spread", "The filter's RMSE", "Evenly spread"
    rows = []
    for seed in range(_ROOMS):
        random, settings = np.random.default_rng(seed), PlacementSettings()
        size = random.uniform((9, 7), (18, 12)).round() if seed else np.array([20.0, 20.0])
        room, start = Room(settings, occupancy := partitioned(size, 1 + (seed + 2) % 3, random)), time.process_time()
        planner = Planner(settings, room, np.empty((0, 3)))
        layouts = planner.best(_ANCHORS), _evenly(size, settings.anchor_height)
        seconds, floor = time.process_time() - start, planner.site.floor
        stops = random.choice(floor[room.clearances(floor, 1.0) >= 1], _WAYPOINTS)
        with tempfile.TemporaryDirectory() as scratch:
            saved(occupancy, Path(scratch))
            errors = [_filter_error(Path(scratch), anchors, stops, seed) for anchors in layouts]
        rows.append([*(planner.expected(anchors).rms for anchors in layouts), *errors])
        yield f"{size[0]:g} × {size[1]:g} m", f"{seconds:.1f} s", *(f"{each:.3f} m" for each in rows[-1])
    yield "Geometric mean", "", *(f"{each:.3f} m" for each in np.exp(np.log(rows).mean(axis=0)))
