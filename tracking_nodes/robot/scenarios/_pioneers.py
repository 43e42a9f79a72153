"""The options of a run with Pioneers, and the nodes that move and guard them.

The nodes of every backend are listed, and only the chosen ones are active, so one scenario file serves them all.
"""

import secrets
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tracking_nodes.core.arena import enclosing
from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.robot.nodes.radio_links import LinkSettings
from tracking_nodes.robot.reports import room_of
from tracking_nodes.robot.scenarios._backends import BACKEND_CHOICES, Backend, choose_backend, guards_among
from tracking_nodes.robot.scenarios._links import route_through_links
from tracking_nodes.robot.scenarios._starts import check_starts
from tracking_nodes.runtime.builder import Preparation, Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario_file import check_topic

FACTORY_WATCHDOG_S = 2.0
_BASES = ("pioneer_driver", "pioneer_emulator", "gazebo_driver")


def range_devices() -> list[str]:
    """A range device is a node called `DEVICE_driver` that is not one of the robot's own."""
    others = (name for name, module in find_modules("nodes").items() if not module.startswith("tracking_nodes.robot."))
    return [name.removesuffix("_driver") for name in others if name.endswith("_driver")]


@dataclass(frozen=True)
class RobotOptions(LinkSettings, RunOptions):
    """Settings of a run with Pioneers."""

    backend: str = setting("sim", "", "`auto` is `gazebo` where that is installed, else `sim`", choices=BACKEND_CHOICES)
    robot: str = setting("", "", "start only this robot's nodes, on its own computer")
    lab_network: bool = setting(False, "", "let DDS leave this computer, if the devices are real; `robot` implies it")
    driver: str = setting("builtin", "", "`external` is p2os or rosaria, run by you", choices=("builtin", "external"))
    external_odom: str = setting("odom", "", "that driver's odometry topic, relative to the robot's namespace")
    external_cmd_vel: str = setting("cmd_vel", "", "that driver's command topic, likewise")
    ranging: str = setting("cricket", "", "the source of real ranges", choices=(*range_devices(), "external"))
    gazebo_gui: bool = setting(False, "", "show Gazebo's window")
    gazebo_bridge: bool = setting(False, "", "use the workspace's Gazebo, also where `install gazebo` has been run")

    def check(self) -> None:
        super().check()
        if self.has_external_driver and not self.chosen_backend.is_real:
            raise InputError(
                f"driver:=external is for real robots, but backend is {self.backend}; add backend:=hardware"
            )
        if (self.link_delay or self.link_loss) and self.chosen_backend.is_real:
            raise InputError("link_delay and link_loss are for simulated robots; leave them out with backend:=hardware")
        check_topic(self.external_odom)
        check_topic(self.external_cmd_vel)

    @cached_property
    def _backend_and_reason(self) -> tuple[Backend, str]:
        return choose_backend(self.backend, self.gazebo_bridge)

    @property
    def chosen_backend(self) -> Backend:
        return self._backend_and_reason[0]

    @property
    def has_external_driver(self) -> bool:
        return self.driver == "external"

    @property
    def uses_network(self) -> bool:
        return self.chosen_backend.is_real and (self.lab_network or bool(self.robot))

    def facts(self) -> dict[str, str]:
        return {"backend": self.chosen_backend.name}

    def unused(self) -> dict[str, str]:
        backend = self.chosen_backend
        groups = [
            (backend.name != "gazebo", ("gazebo_gui", "gazebo_bridge"), "it is for backend:=gazebo"),
            (not backend.is_real, ("lab_network",), "a simulation stays on this computer"),
            (not self.has_external_driver, ("external_odom", "external_cmd_vel"), "it is for driver:=external"),
            (backend.has_emulators, ("port", "listener_ports"), "an emulated run opens no real port"),
            (not backend.is_real and self.ranging == "external", ("ranging",), "Cricket is simulated in its place"),
        ]
        return {name: reason for applies, names, reason in groups if applies for name in names}

    def place(self, nodes: list[NodeSpec], robots: list[Robot]) -> None:
        backend = self.chosen_backend
        if self.robot:
            self._keep_one_robot(nodes, [robot.name for robot in robots])
        for node in (node for node in nodes if node.active and backend.has_drivers):
            if isinstance(node.checked_settings(), SimulationSettings):
                node.settings["publish_clock"] = False
                node.active = not backend.is_real
        for guard in (guards := guards_among(nodes)):
            guard.settings.setdefault("team", [other.namespace for other in guards if other is not guard])
        _enclose_all_robots(nodes)
        check_starts(nodes)
        if self.link_delay or self.link_loss:
            route_through_links(self, nodes, robots)
        for robot in robots:
            own = {node.executable: node for node in nodes if node.active and node.namespace == robot.name}
            if backend.has_emulators and own:
                self.wire_emulators(own, f"{tempfile.gettempdir()}/tracking-{secrets.token_hex(6)}")
            if "guard" in own:
                simulators = (node for node in nodes if node.active and node.executable == "simulator")
                for base in (*simulators, *(own[name] for name in _BASES if name in own)):
                    _match_guard_to_base(own["guard"], base)
        if self.has_external_driver:
            self._remap_to_external(nodes, robots)

    def wire_emulators(self, own: dict[str, NodeSpec], stem: str) -> None:
        """Ports given for the hardware are replaced, so that an emulated run never reaches a real robot."""
        own["pioneer_emulator"].settings["link"] = own["pioneer_driver"].settings["port"] = f"{stem}-pioneer"

    def without_sensor_ports(self, nodes: list[NodeSpec]) -> list[NodeSpec]:
        """Override to put a simulated sensor in the place of each emulated one and its driver."""
        return nodes

    def outlines(self, nodes: list[NodeSpec]) -> list[Array]:
        return [line for guard in guards_among(nodes)[:1] for line in room_of(guard).outlines()]

    def prepare(self, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack) -> Preparation:
        backend, reason = self._backend_and_reason
        run = backend.prepare(self, nodes, robots, resources)
        run.notices.append(f"Backend: {backend.name}" + (f", since {reason}" if reason else ""))
        for guard in guards_among(nodes):
            if guard.remap.get("command") == "teleop":
                kind = "TwistStamped" if guard.checked_settings().stamped_command else "Twist"
                run.notices.append(
                    f"Publish geometry_msgs/{kind} on {guard.topic('command')}, at 5 Hz or more, to drive"
                )
        return run

    def _keep_one_robot(self, nodes: list[NodeSpec], names: list[str]) -> None:
        """Nodes that belong to no robot run with the first. Each computer has its own referee and recorder."""
        if self.robot not in names:
            raise unknown("robot", self.robot, names)
        if len(names) > 1 and not self.chosen_backend.has_drivers:
            raise InputError(
                f"one {self.chosen_backend.name} moves all robots; use robot:= with backend:=hardware or emulated"
            )
        for node in nodes:
            owner = node.namespace.partition("/")[0]
            if node.executable in ("referee", "recorder", "console"):
                node.namespace = self.robot
            elif (owner if owner in names else names[0]) != self.robot:
                node.active = False

    def _remap_to_external(self, nodes: list[NodeSpec], robots: list[Robot]) -> None:
        topics = {"odom": self.external_odom, "cmd_vel": self.external_cmd_vel}
        if len(robots) > 1 and not self.robot and any(topic.startswith("/") for topic in topics.values()):
            raise InputError("all robots would share one external topic; leave out its leading slash, or give robot:=")
        if self.external_odom == "pose":
            raise InputError("'pose' is the filter's topic here; start the driver with '-r pose:=odom' instead")
        for node in nodes:
            if any(node.namespace == robot.name for robot in robots):
                node.remap = {name: topic for name, topic in topics.items() if name != topic} | node.remap


def wheel_nodes(options: RobotOptions, robots: list[Robot], sonar: bool) -> list[NodeSpec]:
    """What takes each robot's `cmd_vel` and gives its `odom`."""
    backend = options.chosen_backend
    world: dict[str, Any] = {
        "robot_names": [each.name for each in robots],
        "starts": [x for each in robots for x in each.start],
    }
    nodes = [NodeSpec("simulator", settings=world | {"sonar": sonar} | backend.simulator_settings)]
    for robot in robots:
        nodes += [
            NodeSpec("gazebo_driver", robot.name),
            NodeSpec("pioneer_emulator", robot.name, {"start_pose": robot.start}),
            # In a process of its own, the driver can still stop the robot when all else hangs.
            NodeSpec(
                "pioneer_driver",
                robot.name,
                {"sonar": sonar},
                own_process=backend.is_real,
                restart=True,
                restart_settings={"reconnecting": True},
            ),
        ]
    for node in nodes:
        node.active = node.executable in backend.wheel_executables and not options.has_external_driver
    return nodes


def guard_node(options: RobotOptions, robot: str, **settings: Any) -> NodeSpec:
    has_drivers = options.chosen_backend.has_drivers
    if has_drivers:
        settings["firmware_watchdog"] = FACTORY_WATCHDOG_S
    # A new guard cannot know what the old one had latched, or what it missed meanwhile.
    return NodeSpec("guard", robot, settings, restart=has_drivers, restart_settings={"held": True})


def _enclose_all_robots(nodes: list[NodeSpec]) -> None:
    """Where robots have arenas of their own, the simulator's walls go round them all, unless it has its own too."""
    arenas = [guard.checked_settings().arena for guard in guards_among(nodes)]
    for node in nodes:
        if node.executable == "simulator" and len(set(arenas)) > 1 and node.checked_settings().arena in arenas:
            node.settings["arena"] = enclosing(arenas)


def _match_guard_to_base(guard: NodeSpec, base: NodeSpec) -> None:
    """A setting that was given to the base alone must still reach the guard's margins."""
    limits, given = guard.checked_settings(), base.checked_settings()
    for name in ("command_timeout", "firmware_watchdog"):
        if name in base.settings and getattr(given, name) > getattr(limits, name):
            guard.settings[name] = getattr(given, name)
    braking = getattr(given, "motor_acceleration", limits.max_acceleration)
    if braking < limits.max_acceleration and base.executable == "pioneer_driver":
        raise InputError(
            f"the guard counts on braking at {limits.max_acceleration:g} m/s², but the motors are set to "
            f"{braking:g}; raise motor_acceleration or lower max_acceleration"
        )
    if braking < limits.max_acceleration:
        guard.settings["max_acceleration"] = braking
