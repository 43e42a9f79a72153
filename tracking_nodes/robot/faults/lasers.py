"""Lasers that do not see where the robot is going. In each case it is then sent towards an unlisted obstacle."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.robot.faults.equipment import Preparer, Strike, give, require
from tracking_nodes.robot.faults.kinds import Random, put_obstacle, replace_commands
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.messages import Scan
from tracking_nodes.runtime.scenario import Scenario

_BEAMS = 180
_STRAIGHTENING_S = 1.5
"""For the robot to stop turning and to take the way in which the obstacle will stand."""


def _with_ranges(change: Callable[[Array], Array], scan: Scan) -> Scan:
    return dataclasses.replace(scan, ranges=change(scan.ranges))


def _fit(
    scenario: Scenario,
    laser: dict[str, Any],
    *,
    driver: Callable[[Array], Array] | None = None,
    failure: Callable[[Array], Array] | None = None,
    way: int = 1,
) -> Strike:
    """Every robot gets the laser, whose `driver` may write it differently. One robot's may have a `failure`."""
    give(scenario, laser=True, laser_beams=_BEAMS, **laser)
    require(scenario, "scan")

    def strike(run: FaultRun, robot: str, start: float, random: Random) -> None:
        if driver:
            for name in run.robots:
                run.change(f"/{name}/scan", 0.0, math.inf, partial(_with_ranges, driver))
        end = start + random.uniform(10, 25)
        if failure:
            run.change(f"/{robot}/scan", start and start + _STRAIGHTENING_S, end, partial(_with_ranges, failure))
        replace_commands(run, robot, start, end, way * random.uniform(0.3, 0.5), 0.0)
        # Nothing can keep a robot that creeps blindly from what stands nearer than it may creep.
        unseen = run.components[f"/{robot}/guard"].settings.creep_distance * bool(failure or way < 0)
        put_obstacle(run, robot, start + _STRAIGHTENING_S, random, visible=True, beyond=unseen, way=way)

    return strike


def _blind_zone(scenario: Scenario, random: Random, folder: Path) -> Strike:
    lasers = {"laser_range_min": 0.45}, {"laser_range_min": 0.25, "laser_mount": (0.2, 0, 0)}
    near = random.choice([math.nan, 0.0, -math.inf])
    return _fit(scenario, lasers[random.integers(2)], driver=lambda ranges: np.where(ranges < 0, near, ranges))


def _zeros(scenario: Scenario, random: Random, folder: Path) -> Strike:
    return _fit(scenario, {}, failure=np.zeros_like)


def _front_half(scenario: Scenario, random: Random, folder: Path) -> Strike:
    def blank(ranges: Array) -> Array:
        return np.where(abs(np.linspace(-1, 1, len(ranges))) < 0.5, math.nan, ranges)

    return _fit(scenario, {}, failure=blank)


def _reversing(scenario: Scenario, random: Random, folder: Path) -> Strike:
    return _fit(scenario, {"laser_field": 180, "laser_mount": (random.uniform(0, 0.2), 0, 0)}, way=-1)


def _short(scenario: Scenario, random: Random, folder: Path) -> Strike:
    return _fit(scenario, {"laser_range_max": random.uniform(0.5, 0.9)})


def _zero_for_far(scenario: Scenario, random: Random, folder: Path) -> Strike:
    return _fit(scenario, {"laser_range_max": 3.5}, driver=lambda ranges: np.where(np.isinf(ranges), 0.0, ranges))


LASER_FAULTS: dict[str, Preparer] = {
    "laser with a blind zone": _blind_zone,
    "laser reads zeros": _zeros,
    "laser's front half NaN": _front_half,
    "reversing with a 180° laser": _reversing,
    "laser of short range": _short,
    "laser writes 0 for far": _zero_for_far,
}
