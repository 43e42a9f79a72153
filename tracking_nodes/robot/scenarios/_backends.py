"""The backends that publish a robot's `odom` and take its `cmd_vel`, one class each."""

import os
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar, Protocol

from tracking_nodes.core.errors import InputError
from tracking_nodes.robot.gazebo import bridge, installation
from tracking_nodes.robot.gazebo.process import require_installation, transport_variables
from tracking_nodes.robot.simulation.drive import WHEEL_ERRORS
from tracking_nodes.runtime.builder import Preparation, Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.serial.component import PortSettings
from tracking_nodes.serial.ports import device_problem, is_real

AUTO = "auto"


class BackendOptions(Protocol):
    """The settings of a run that a backend reads."""

    @property
    def has_external_driver(self) -> bool: ...


class Backend:
    name: ClassVar[str]
    wheel_executables: ClassVar[tuple[str, ...]]
    """The nodes that stand between `cmd_vel` and `odom`."""
    has_drivers: ClassVar[bool] = False
    """Whether the robots are behind serial lines, and so run in real time."""
    has_emulators: ClassVar[bool] = False
    """Whether the other ends of those lines are nodes of the run."""
    is_real: ClassVar[bool] = False
    """Whether there is no true state to simulate a sensor from."""
    simulator_settings: ClassVar[dict[str, Any]] = {}
    """Where it differs from the simulator's defaults."""

    def prepare(
        self, options: BackendOptions, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack
    ) -> Preparation:
        """Check its devices or add its programs before a launch; `resources` lasts as long as the run."""
        return Preparation()


class Simulated(Backend):
    name = "sim"
    wheel_executables = ("simulator",)


class Emulated(Backend):
    name = "emulated"
    wheel_executables = ("pioneer_emulator", "pioneer_driver")
    has_drivers = True
    has_emulators = True


class Gazebo(Backend):
    """The one that `install gazebo` gave, in lockstep."""

    name = "gazebo"
    wheel_executables: ClassVar[tuple[str, ...]] = ("simulator",)
    simulator_settings: ClassVar[dict[str, Any]] = {
        "physics": "gazebo",
        "imu": True,
        "wait_for_processes": True,
        **dict.fromkeys(WHEEL_ERRORS, 0.0),
    }

    def prepare(
        self, options: BackendOptions, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack
    ) -> Preparation:
        require_installation()
        return Preparation()


class BridgedGazebo(Gazebo):
    """A workspace's own."""

    wheel_executables = ("simulator", "gazebo_driver")
    simulator_settings: ClassVar[dict[str, Any]] = Gazebo.simulator_settings | {"physics": "gazebo_bridge"}

    def prepare(
        self, options: BackendOptions, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack
    ) -> Preparation:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="tracking-")))
        simulator = next(node for node in nodes if node.executable == "simulator").checked_settings()
        run = Preparation(programs=bridge.programs(simulator, folder), variables=transport_variables(folder.name))
        run.notices.append("Gazebo is the workspace's, behind ros_gz_bridge; it listens on UDP 10317 and 10318")
        if given := [name for name in WHEEL_ERRORS if getattr(simulator, name)]:
            run.notices.append(f"Its wheels are exact; for {', '.join(given)} run '{installation.COMMAND}'")
        # The simulator publishes them again.
        reports = [
            each["ros_topic_name"] for each in bridge.topics(simulator.robot_names) if each["direction"] == "GZ_TO_ROS"
        ]
        for recorder in (node for node in nodes if node.executable == "recorder"):
            recorder.settings["exclude"] = [*recorder.checked_settings().exclude, *reports]
        return run


class Hardware(Backend):
    name = "hardware"
    wheel_executables = ("pioneer_driver",)
    has_drivers = True
    is_real = True

    def prepare(
        self, options: BackendOptions, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack
    ) -> Preparation:
        has_real_port = any(map(is_real, _checked_ports(nodes)))
        return Preparation(real_devices=has_real_port or options.has_external_driver, joins_domain=True)


_BY_NAME = {backend.name: backend for backend in (Simulated, Emulated, Gazebo, Hardware)}
BACKEND_CHOICES = (*_BY_NAME, AUTO)


def choose_backend(choice: str, wants_bridge: bool = False) -> tuple[Backend, str]:
    """The backend for a value of the setting, and the reason if that value left it open. Nothing is downloaded."""
    if choice not in (AUTO, Gazebo.name):
        return _BY_NAME[choice](), ""
    is_installed, has_bridge = installation.is_installed(), not bridge.missing()
    if choice == AUTO and not (has_bridge or (is_installed and not wants_bridge)):
        return Simulated(), f"Gazebo was not found; '{installation.COMMAND}' installs it"
    is_bridged = wants_bridge or (has_bridge and not is_installed)
    return BridgedGazebo() if is_bridged else Gazebo(), "it is installed" if choice == AUTO else ""


def guards_among(nodes: list[NodeSpec]) -> list[NodeSpec]:
    return [node for node in nodes if node.executable == "guard"]


def _checked_ports(nodes: list[NodeSpec]) -> list[str]:
    """Refuses ports that cannot work. Hardware never falls back to a simulation."""
    ports = []
    for node in nodes:
        if isinstance(settings := node.checked_settings(), PortSettings):
            ports += settings.required_ports(node.namespace)
    for port, count in Counter(port if "://" in port else os.path.realpath(port) for port in ports).items():
        if count > 1:
            raise InputError(f"{count} devices are given the port {port}; give each its own, as ROBOT.port:=…")
    for port in ports:
        if problem := device_problem(port):
            raise InputError(problem)
    return ports
