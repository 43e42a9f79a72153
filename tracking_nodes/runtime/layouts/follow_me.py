"""Pioneers in a room with a person who carries a phone. Each guard keeps away from the phone's track."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts._robots import RobotOptions, robot_nodes, track_topic
from tracking_nodes.runtime.layouts.phone import NAMESPACE, PhoneOptions, phone_nodes
from tracking_nodes.runtime.node_spec import NodeSpec

PHONE_TRACK = track_topic(NAMESPACE)


@dataclass(frozen=True)
class FollowOptions(RobotOptions, PhoneOptions):
    def check(self) -> None:
        super().check()
        if self.trace:
            raise InputError("a robot cannot follow a recording; leave out trace, or use the scenario phone")
        if self.backend == "hardware" and not self.live_phone:
            raise InputError("a real robot needs a real phone; add live_phone:=true radio_map:=FILE")


defaults = FollowOptions()


def build(options: FollowOptions, robots: list[Robot]) -> list[NodeSpec]:
    nodes = robot_nodes(options, robots)
    for node in nodes:
        if node.executable == "guard":
            node.settings["obstacles"] = [PHONE_TRACK]
        elif node.executable == "markers":
            node.settings["tracks"].append(PHONE_TRACK)
    return [*nodes, *phone_nodes(options)]
