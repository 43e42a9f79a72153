"""Where sensors may be. Every constraint is checked along whole legs, not only at their ends."""

import math
from typing import NamedTuple

import numpy as np

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.core.geometry import Array

_STANDOFF_WEIGHT = 0.03
"""Small, so that a sensor between the target and a wall gives way on the standoff."""


class Constraints(NamedTuple):
    """`box` is x_min, y_min, x_max, y_max; `zones` has rows of x, y, radius; `separation` is between sensors.

    The `standoff` from the target's predicted centre is a soft constraint, since the target may come nearer by itself.
    """

    box: Array
    zones: Array
    separation: float
    standoff: float


@compiled
def _closest_approach(x0: float, y0: float, x1: float, y1: float) -> tuple[float, float, float, float]:
    """Where a segment is nearest to the origin: the distance, the share of the way, and the outward direction."""
    dx, dy = x1 - x0, y1 - y0
    share = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    x, y = x0 + share * dx, y0 + share * dy
    distance = math.sqrt(x * x + y * y)
    return distance, share, x / (distance + 1e-30), y / (distance + 1e-30)


@compiled
def constraint_penalty(
    paths: Array, centres: Array, constraints: Constraints, margin: float, gradient: Array
) -> tuple[float, float]:
    """The sum of squared depths (m²) inside the constraints widened by `margin`, and the worst violation (m).

    The sum's gradient by the positions is added to `gradient`. A sensor that starts in violation, as a real
    one may, violates the constraint only by going deeper.
    """
    sensors, zones = len(paths), len(constraints.zones)
    total = violation = 0.0
    for sensor in range(sensors):
        for side in range(4):
            axis, outward = side % 2, 1.0 if side > 1 else -1.0
            initial_depth = max(outward * (paths[sensor, 0, axis] - constraints.box[side]), 0.0)
            for step in range(1, paths.shape[1]):
                depth = outward * (paths[sensor, step, axis] - constraints.box[side])
                if depth + margin > 0:
                    violation = max(violation, depth - initial_depth)
                    total += (depth + margin) ** 2
                    gradient[sensor, step, axis] += 2 * (depth + margin) * outward
        # Discs to stay out of: round the earlier sensors, then the zones, then the target.
        for disc in range(sensor + zones + 1):
            zone = disc - sensor
            radius = (
                constraints.separation
                if zone < 0
                else constraints.zones[zone, 2]
                if zone < zones
                else constraints.standoff
            )
            weight = 1.0 if zone < zones else _STANDOFF_WEIGHT
            x0 = y0 = initial_depth = 0.0
            for step in range(paths.shape[1] if radius > 0 else 0):
                if zone < 0:
                    x, y = paths[disc, step, 0], paths[disc, step, 1]
                elif zone < zones:
                    x, y = constraints.zones[zone, 0], constraints.zones[zone, 1]
                else:
                    x, y = centres[step, 0], centres[step, 1]
                x1, y1 = paths[sensor, step, 0] - x, paths[sensor, step, 1] - y
                if step == 0:
                    initial_depth = max(radius - math.sqrt(x1 * x1 + y1 * y1), 0.0)
                else:
                    distance, share, away_x, away_y = _closest_approach(x0, y0, x1, y1)
                    depth = radius + margin - distance
                    if depth > 0:
                        total += weight * depth * depth
                        if zone < zones:
                            violation = max(violation, radius - distance - initial_depth)
                        for end, part in ((step - 1, 1 - share), (step, share)):
                            for axis, away in ((0, away_x), (1, away_y)):
                                gradient[sensor, end, axis] -= 2 * weight * depth * part * away
                                if zone < 0:
                                    gradient[disc, end, axis] += 2 * depth * part * away
                x0, y0 = x1, y1
    return total, violation


def worst_violation(paths: Array, constraints: Constraints) -> float:
    """How far the paths violate a constraint, in metres; 0 if they are feasible."""
    centres, gradient = np.zeros((paths.shape[1], 2)), np.zeros((*paths.shape[:2], 2))
    return constraint_penalty(paths, centres, constraints, 0.0, gradient)[1]


def violation_at_start(names: list[str], starts: Array, constraints: Constraints) -> str:
    """The first constraint that the sensors violate where they stand, with its remedy; empty if there is none."""
    for index, (name, (x, y)) in enumerate(zip(names, starts[:, :2].tolist(), strict=True)):
        if not (constraints.box[0] <= x <= constraints.box[2] and constraints.box[1] <= y <= constraints.box[3]):
            return f"{name} starts at ({x:g}, {y:g}), outside the arena less its wall_clearance; widen arena"
        for zone_x, zone_y, radius in constraints.zones.tolist():
            if math.hypot(x - zone_x, y - zone_y) < radius:
                return f"{name} starts inside the keep_out zone at ({zone_x:g}, {zone_y:g}); move or shrink the zone"
        for other, start in zip(names[:index], starts, strict=False):
            if (distance := math.hypot(x - start[0], y - start[1])) < constraints.separation:
                return f"{other} and {name} start {distance:g} m apart; lower sensor_separation to that"
    return ""
