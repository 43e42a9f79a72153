"""Robots on a regular polygon, each pursuing the next."""

import math
from dataclasses import dataclass

from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts import robots as listed_robots
from tracking_nodes.runtime.layouts._robots import RobotOptions
from tracking_nodes.runtime.node_spec import NodeSpec


@dataclass(frozen=True)
class RingOptions(RobotOptions):
    n: int = setting(4, "", "number of robots", low=2, high=20)
    ring_radius: float = setting(5.0, "m", "of the circle that they start on", low=0.5)


defaults = RingOptions()


def build(options: RingOptions, robots: list[Robot]) -> list[NodeSpec]:
    for index in range(options.n):
        angle = math.tau * index / options.n
        facing_next = angle + math.pi / 2 + math.pi / options.n
        start = options.ring_radius * math.cos(angle), options.ring_radius * math.sin(angle), facing_next
        robots.append(Robot(f"robot{index + 1}", start, "pursuit", f"robot{(index + 1) % options.n + 1}"))
    return listed_robots.build(options, robots)
