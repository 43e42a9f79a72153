"""The robots that the scenario file lists. The run ends when every pursuer has captured."""

from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts._robots import RobotOptions, referee, robot_nodes
from tracking_nodes.runtime.node_spec import NodeSpec

defaults = RobotOptions()


def build(options: RobotOptions, robots: list[Robot]) -> list[NodeSpec]:
    pursuers = [robot.name for robot in robots if robot.behaviour == "pursuit"]
    return [*robot_nodes(options, robots), referee(pursuers)]
