"""The nodes that every scenario with Pioneers shares."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.runtime.layouts import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec


@dataclass(frozen=True)
class RobotOptions(RunOptions):
    """Settings of a run with Pioneers."""


def robot_nodes(options: RobotOptions, robots: list[Robot]) -> list[NodeSpec]:
    """What moves the robots, and for each its localization, its behaviour and its guard."""
    names = [robot.name for robot in robots]
    if not names:
        raise InputError("the scenario has no robots; list them under 'robots:'")
    starts = [number for robot in robots for number in robot.start]
    nodes = [NodeSpec("simulator", settings={"robot_names": names, "starts": starts})]
    for robot in robots:
        if robot.target and not robot.target.startswith("/") and robot.target not in names:
            raise unknown(f"target of {robot.name}:", robot.target, names)
        nodes += [
            NodeSpec(executable, robot.name) for executable in ("cricket_simulator", "cricket_fix", "pose_filter")
        ]
        if robot.behaviour:
            remap = {"target": track_topic(robot.target)} if robot.target else {}
            nodes.append(NodeSpec(robot.behaviour, robot.name, remap=remap))
        peers = [track_topic(name) for name in names if name != robot.name]
        nodes.append(NodeSpec("guard", robot.name, {"peers": peers}))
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
