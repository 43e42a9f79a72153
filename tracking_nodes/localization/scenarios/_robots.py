"""The nodes that every scenario with Pioneers shares, on every backend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.executables import component_class
from tracking_nodes.core.settings import declarations, setting
from tracking_nodes.localization.nodes._listeners import ListenerDriver
from tracking_nodes.robot.scenarios._pioneers import RobotOptions, guard_node, range_devices, wheel_nodes
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec

_SIMULATOR, _EMULATOR, _EMULATED_DRIVER = "cricket_simulator", "cricket_emulator", "cricket_driver"
_UWB_SIMULATOR = "uwb_simulator"
_SIMULATED_ONLY = ("uwb", "tdoa")
_UWB_RANGE_SIGMA_M = 0.1
"""The simulated ranges' error, with the delays that differ between anchors."""
OWN_ODOMETRY: dict[str, Any] = {"odom_from_tf": False, "transform_tolerance": 0.0}
"""This package's drivers put on `/tf` what is in their message, so no filter needs to hear every robot's transforms."""


@dataclass(frozen=True)
class LocalizedOptions(RobotOptions):
    """Settings of a run with Pioneers that localize among beacons."""

    ranging: str = setting(
        "cricket",
        "",
        "the source of ranges; `uwb` and `tdoa` are simulated, and `uwb` stands in for `dwm1001` without hardware",
        choices=(*range_devices(), *_SIMULATED_ONLY, "external"),
    )
    sightings: bool = setting(False, "", "the robots sight each other, and localize as a team")
    without_beacons: tuple[str, ...] = setting((), "", "robots that have no tags, and rely on `sightings`")

    def check(self) -> None:
        super().check()
        if self.ranging in _SIMULATED_ONLY and self.chosen_backend.is_real:
            raise InputError(f"ranging:={self.ranging} is simulated; for real radios give ranging:=dwm1001 or external")

    @property
    def simulates_uwb(self) -> bool:
        """Of the devices, those that use radio are simulated as UWB, and all else as Cricket."""
        return not (self.chosen_backend.is_real or self.ranging == "external" or self.radio.ultrasonic)

    @property
    def radio(self) -> type[ListenerDriver]:
        """The driver of the real ranges; for others, its base class."""
        found = component_class(f"{self.ranging}_driver") if self.ranging in range_devices() else ListenerDriver
        assert issubclass(found, ListenerDriver)
        return found

    def wire_emulators(self, own: dict[str, NodeSpec], stem: str) -> None:
        super().wire_emulators(own, stem)
        if driver := own.get(_EMULATED_DRIVER):
            links = [f"{stem}-cricket{index}" for index, _ in enumerate(driver.checked_settings().tag_names())]
            own[_EMULATOR].settings["links"] = driver.settings["listener_ports"] = links

    def without_sensor_ports(self, nodes: list[NodeSpec]) -> list[NodeSpec]:
        declared = declarations(component_class(_SIMULATOR).defaults)
        if not any(node.settings.get("mode") for node in nodes if node.executable == "pose_filter"):
            nodes = [node for node in nodes if node.executable != "cricket_fix"]  # only the score would read it
        return [
            NodeSpec(_SIMULATOR, node.namespace, {name: v for name, v in node.settings.items() if name in declared})
            if node.executable == _EMULATOR
            else node
            for node in nodes
            if node.executable != _EMULATED_DRIVER
        ]


def ranging_nodes(options: LocalizedOptions, robot: str, others: Sequence[str] = ()) -> list[NodeSpec]:
    """What gives a robot's `ranges`. The `others` can stand in their way."""
    backend, uwb = options.chosen_backend, options.simulates_uwb
    chosen = _EMULATED_DRIVER if backend.has_emulators else f"{options.ranging}_driver"
    drivers = [f"{device}_driver" for device in range_devices()]
    radio = {"other_robots": [name for name in others if name != robot], "tdoa": options.ranging == "tdoa"}
    return [
        NodeSpec(_UWB_SIMULATOR, robot, radio, active=uwb),
        NodeSpec(_SIMULATOR, robot, active=not (uwb or backend.has_drivers)),
        NodeSpec(_EMULATOR, robot, active=backend.has_emulators and not uwb),
        *(
            NodeSpec(driver, robot, active=backend.has_drivers and driver == chosen and not uwb, restart=True)
            for driver in drivers
        ),
    ]


def robot_nodes(options: LocalizedOptions, robots: list[Robot]) -> list[NodeSpec]:
    """What moves the robots, and for each its localization, its behaviour and its guard."""
    names = [robot.name for robot in robots]
    if not names:
        raise InputError("the scenario has no robots; list them under 'robots:'")
    nodes = wheel_nodes(options, robots, sonar=not options.radio.ultrasonic)
    restart, team = options.chosen_backend.has_drivers, {"teammates": names} if options.sightings else {}
    frames = {} if options.has_external_driver else OWN_ODOMETRY
    noise = {"range_sigma": _UWB_RANGE_SIGMA_M} if options.simulates_uwb else {}
    for name in options.without_beacons if options.sightings else ():
        if name not in names:
            raise unknown("robot in without_beacons:", name, names)
    if options.without_beacons and not options.sightings:
        raise InputError("the robots in without_beacons would never be located; set sightings:=true")
    for robot in robots:
        if robot.target and not robot.target.startswith("/") and robot.target not in names:
            raise unknown(f"target of {robot.name}:", robot.target, names)
        if robot.name not in options.without_beacons:
            nodes += ranging_nodes(options, robot.name, names)
            nodes.append(NodeSpec("cricket_fix", robot.name, dict(noise), active=options.ranging != "tdoa"))
        simulated = options.sightings and not options.chosen_backend.is_real
        nodes.append(NodeSpec("sighting_simulator", robot.name, dict(team), active=simulated))
        nodes.append(NodeSpec("pose_filter", robot.name, team | frames | noise, restart=restart))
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
