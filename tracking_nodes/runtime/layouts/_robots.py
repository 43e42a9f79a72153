"""The nodes that every scenario with Pioneers shares, on every backend."""

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts._backends import RobotOptions, guard_node, ranging_nodes, wheel_nodes
from tracking_nodes.runtime.node_spec import NodeSpec

__all__ = ["RobotOptions", "referee", "robot_nodes", "track_topic"]


def robot_nodes(options: RobotOptions, robots: list[Robot]) -> list[NodeSpec]:
    """What moves the robots, and for each its localization, its behaviour and its guard."""
    names = [robot.name for robot in robots]
    if not names:
        raise InputError("the scenario has no robots; list them under 'robots:'")
    nodes = wheel_nodes(options, robots, sonar=options.ranging != "cricket")
    restart = options.has_drivers
    for robot in robots:
        if robot.target and not robot.target.startswith("/") and robot.target not in names:
            raise unknown(f"target of {robot.name}:", robot.target, names)
        nodes += ranging_nodes(options, robot.name)
        nodes += [NodeSpec("cricket_fix", robot.name), NodeSpec("pose_filter", robot.name, restart=restart)]
        if robot.behaviour:
            remap = {"target": track_topic(robot.target)} if robot.target else {}
            nodes.append(NodeSpec(robot.behaviour, robot.name, remap=remap, restart=restart))
        nodes.append(guard_node(options, robot.name, peers=[track_topic(name) for name in names if name != robot.name]))
    nodes.append(NodeSpec("markers", settings={"tracks": [track_topic(name) for name in names]}, needs_ros=True))
    return nodes


def track_topic(target: str) -> str:
    """The track of a robot by its name; a full topic name stands for itself."""
    return target if target.startswith("/") else f"/{target}/track"


def referee(pursuers: list[str]) -> NodeSpec:
    """Ends the run once all these robots have captured, and leaves the time to brake."""
    return NodeSpec(
        "referee", settings={"captures": [f"/{name}/pursuit_status" for name in pursuers], "wind_down": 1.5}
    )
