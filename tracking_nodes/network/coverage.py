"""Whether the target was ever where the sensors could tell of it."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding
from tracking_nodes.network.sensors import Network

OUTSIDE_FIELD = "target_outside_field"


def outside_the_field(network: Network, path: Array, detection_range: float) -> list[Finding]:
    """A finding if no point of the true `path`, (n, 2), is among the sensors or within that range of one."""
    path = path[np.isfinite(path).all(axis=1)]
    if not len(path) or ((network.low <= path) & (path <= network.high)).all(axis=1).any():
        return []
    distances = np.linalg.norm(path - network.positions[network.nearest(path, 1)[:, 0]], axis=1)
    if distances.min() <= detection_range:
        return []
    (x, y), (left, bottom), (right, top) = path[distances.argmin()], network.low, network.high
    text = (
        f"the target never entered the sensors' field, x {left:.1f} to {right:.1f} m and y {bottom:.1f} to "
        f"{top:.1f} m: it came nearest at {x:.1f}, {y:.1f}, {distances.min():.1f} m from a sensor; give the "
        "sensors and the target's path in one frame, or move one of them (arena, sensors, target_waypoints)"
    )
    return [Finding(OUTSIDE_FIELD, (), text)]
