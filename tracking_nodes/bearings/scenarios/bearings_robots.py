"""Pioneers whose behaviour is `path_follower` carry bearing sensors, and locate the robot that is their `target`."""

from tracking_nodes.bearings.reports import runs
from tracking_nodes.bearings.scenarios._bearings import TRACK_TOPIC, bearing_nodes
from tracking_nodes.core.errors import InputError
from tracking_nodes.localization.scenarios._robots import LocalizedOptions, referee, robot_nodes
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec

defaults = LocalizedOptions()
score, illustrate = runs.score, runs.illustrate


def build(options: LocalizedOptions, robots: list[Robot]) -> list[NodeSpec]:
    observers = [robot for robot in robots if robot.behaviour == "path_follower"]
    targets = {robot.target for robot in observers}
    if len(targets) != 1 or not targets <= {robot.name for robot in robots}:
        raise InputError("give at least one robot 'behaviour: path_follower', and all of them one robot as 'target'")
    nodes = robot_nodes(options, robots)
    for node in nodes:
        if node.executable == "markers":
            node.settings["tracks"].append(TRACK_TOPIC)
    return [*nodes, *bearing_nodes([robot.name for robot in observers], f"/{targets.pop()}/truth"), referee([])]
