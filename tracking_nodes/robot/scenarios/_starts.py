"""Whether simulated robots start on a map's floor."""

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.files.occupancy_maps import map_of
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.runtime.node_spec import NodeSpec

_ROOMY_M, _APART_M, _CANDIDATES = 1.0, 4.0, 60


def check_starts(nodes: list[NodeSpec]) -> None:
    """The refusal proposes starts that can be pasted."""
    starts: dict[str, list[float]] = {}
    occupancy = None
    for node in (each for each in nodes if each.active and each.executable in ("simulator", "pioneer_emulator")):
        if (settings := node.checked_settings()).map:
            occupancy, is_one = map_of(settings), node.executable == "pioneer_emulator"
            names, poses = (
                ([node.namespace], settings.start_pose) if is_one else (settings.robot_names, settings.starts)
            )
            starts |= dict(zip(names, np.reshape(poses, (-1, 3))[:, :2].tolist(), strict=True))
    if occupancy and (
        stuck := [name for name, (x, y) in starts.items() if occupancy.distance(x, y, 1) < DX.inner_radius]
    ):
        places = _free_places(occupancy, len(starts))
        words = " ".join(f"{name}.start:={x:.1f},{y:.1f},0" for name, (x, y) in zip(starts, places, strict=True))
        raise InputError(f"{' and '.join(stuck)} would start in a wall of the map, or outside it; try {words}")


def _free_places(occupancy: OccupancyMap, count: int) -> list[Array]:
    """Near the middle, with room, and some way apart."""
    bounds = np.reshape(occupancy.bounds, (2, 2))
    points = np.stack(np.meshgrid(*np.linspace(bounds[0], bounds[1], _CANDIDATES).T), axis=-1).reshape(-1, 2)
    clearances = occupancy.clearances(points, _ROOMY_M)
    points = points[clearances >= 0.9 * clearances.max()]
    points = points[np.argsort(np.hypot(*(points - bounds.mean(axis=0)).T))]
    places = [points[0]]
    while len(places) < count:
        gaps = np.min([np.hypot(*(points - each).T) for each in places], axis=0)
        places.append(points[np.minimum(gaps, _APART_M).argmax()])
    return places
