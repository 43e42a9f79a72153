"""A scenario builder: a leader, and a line of robots that each follow the one ahead."""

from dataclasses import dataclass

from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.scenarios import robots as listed
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec

GAP_M = 1.3


@dataclass(frozen=True)
class ConvoyOptions(listed.LocalizedOptions):
    followers: int = setting(2, "", "robots behind the leader", low=1, high=3)


defaults = ConvoyOptions()
score, illustrate = listed.score, listed.illustrate


def build(options: ConvoyOptions, robots: list[Robot]) -> list[NodeSpec]:
    robots[:] = [Robot("leader", (1.0, -1.0, 0.0), "evader")]
    for place in range(1, options.followers + 1):
        robots.append(Robot(f"follower{place}", (1.0 - GAP_M * place, -1.0, 0.0), "pursuit", robots[-1].name))
    return listed.build(options, robots)
