"""A Pioneer's driver and its guard, steered by a person on `teleop`. It needs no beacons and no pose."""

from dataclasses import dataclass

from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts._backends import BACKENDS, RobotOptions, guard_node, wheel_nodes
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario_file import check_name


@dataclass(frozen=True)
class PioneerOptions(RobotOptions):
    backend: str = setting("hardware", "", "`hardware` needs `port` or `driver:=external`", choices=BACKENDS)
    robot: str = setting("", "", "the robot's name, and so its namespace; `robot` if not given")
    lab_network: bool = setting(False, "", "let DDS leave this computer, if the robot is real")

    @property
    def uses_network(self) -> bool:
        return self.backend == "hardware" and self.lab_network


defaults = PioneerOptions()


def build(options: PioneerOptions, robots: list[Robot]) -> list[NodeSpec]:
    if not robots:
        robots.append(Robot(check_name(options.robot or "robot")))
    nodes = wheel_nodes(options, robots, sonar=True)
    for robot in robots:
        nodes.append(guard_node(options, robot.name, require_pose=False, stamped_command=False, input_timeout=0.3))
        nodes[-1].remap["command"] = "teleop"
    return nodes
