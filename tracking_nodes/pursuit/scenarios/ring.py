"""Robots on a regular polygon, each pursuing the next, scored also against the n-bug problem's closed form."""

import math
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.reports import judges
from tracking_nodes.pursuit.scenarios import robots as listed_robots
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario


@dataclass(frozen=True)
class RingOptions(listed_robots.PursuitOptions):
    n: int = setting(4, "", "number of robots", low=2, high=20)
    ring_radius: float = setting(5.0, "m", "of the circle that they start on", low=0.5)


defaults = RingOptions()
animate, illustrate = listed_robots.animate, listed_robots.illustrate


def build(options: RingOptions, robots: list[Robot]) -> list[NodeSpec]:
    for index in range(options.n):
        angle = math.tau * index / options.n
        facing_next = angle + math.pi / 2 + math.pi / options.n
        start = options.ring_radius * math.cos(angle), options.ring_radius * math.sin(angle), facing_next
        robots.append(Robot(f"robot{index + 1}", start, "pursuit", f"robot{(index + 1) % options.n + 1}"))
    return listed_robots.build(options, robots)


def bug_distance(n: int) -> float:
    """Gehrels's eq. 1: the distance that each of n bugs travels, per unit by which the polygon's side shrinks."""
    return 1 / (1 - math.cos(math.tau / n))


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    n = scenario.options.n
    capture_distance = next(iter(judges(scenario).values())).checked_settings().capture_distance
    shrinkage = 2 * scenario.options.ring_radius * math.sin(math.pi / n) - capture_distance
    return listed_robots.score(scenario, recording) | {
        "ideal_classical_distance_m": max(0.0, shrinkage) * bug_distance(n)
    }
