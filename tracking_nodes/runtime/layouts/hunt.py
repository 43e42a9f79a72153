"""A sensor network, bearings and pursuit together, against a rover that shares nothing.

The robot whose behaviour is `supervisor` is the hunter, and its target is the rover. Those whose behaviour is
`path_follower` only take bearings.
"""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.layouts import Robot
from tracking_nodes.runtime.layouts._bearings import TRACK_TOPIC, bearing_nodes
from tracking_nodes.runtime.layouts._robots import RobotOptions, referee, robot_nodes, track_topic
from tracking_nodes.runtime.node_spec import NodeSpec

STAGES = ("network", "bearings", "manoeuvres", "camouflage")
NETWORK_TRACK, FUSED_TRACK = "/network/track", "/fused/track"


@dataclass(frozen=True)
class HuntOptions(RobotOptions):
    without: tuple[str, ...] = setting((), "", "stages to switch off", choices=STAGES)
    comparison_runs: int = setting(3, "", "seeds that the report simulates with each stage off", low=0, high=10_000)


defaults = HuntOptions()


def the_hunter(robots: list[Robot]) -> Robot:
    hunters = [robot for robot in robots if robot.behaviour == "supervisor"]
    if len(hunters) != 1 or hunters[0].target not in {robot.name for robot in robots} - {hunters[0].name}:
        raise InputError("a hunt needs one hunter; give one robot 'behaviour: supervisor' and the rover as its target")
    return hunters[0]


def build(options: HuntOptions, robots: list[Robot]) -> list[NodeSpec]:
    hunter = the_hunter(robots)
    rover_truth = f"/{hunter.target}/truth"
    team = [robot.name for robot in robots if robot.name != hunter.target]
    sensors = [robot.name for robot in robots if robot.behaviour in ("supervisor", "path_follower")]

    nodes = robot_nodes(options, robots)
    for node in nodes:
        if node.executable == "guard" and node.namespace in team:
            peers = [track_topic(name) for name in team if name != node.namespace]
            node.settings |= {"peers": peers, "obstacles": [FUSED_TRACK]}
        elif node.executable == "guard":
            node.settings["peers"] = []
        elif node.executable == "supervisor":
            node.remap["target"] = FUSED_TRACK
        elif node.executable == "markers":
            node.settings["tracks"] = [*map(track_topic, team), FUSED_TRACK]

    network = [
        NodeSpec("sensor_field", "network", {"target_path": "truth"}, {"truth": rover_truth}),
        NodeSpec("sensor_tracker", "network"),
        NodeSpec("sensor_selector", "network"),
    ]
    bearings = bearing_nodes(sensors, rover_truth, FUSED_TRACK)
    for node in network:
        node.active = "network" not in options.without
    for node in bearings:
        node.active = ("manoeuvres" if node.executable == "manoeuvre_planner" else "bearings") not in options.without
    law = {"law": "classical"} if "camouflage" in options.without else {}
    return [
        *nodes,
        *network,
        *bearings,
        NodeSpec("track_fusion", "fused", {"fused_tracks": [NETWORK_TRACK, TRACK_TOPIC]}),
        NodeSpec("path_follower", hunter.name, remap={"command": "manoeuvre_command"}),
        NodeSpec("pursuit", hunter.name, law, {"command": "pursuit_command", "target": FUSED_TRACK}),
        referee([hunter.name]),
    ]
