"""The backends that publish a robot's `odom` and take its `cmd_vel`, one class each."""

import os
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import ClassVar, Protocol

from tracking_nodes.core.errors import InputError
from tracking_nodes.robot import gazebo
from tracking_nodes.runtime.builder import Preparation, Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.serial.component import PortSettings
from tracking_nodes.serial.ports import device_problem, is_real

AUTO = "auto"


class BackendOptions(Protocol):
    """The settings of a run that a backend reads."""

    @property
    def has_external_driver(self) -> bool: ...

    @property
    def gazebo_gui(self) -> bool: ...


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
    external_clock: ClassVar[bool] = False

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
    name = "gazebo"
    wheel_executables = ("gazebo_driver",)
    external_clock = True

    def prepare(
        self, options: BackendOptions, nodes: list[NodeSpec], robots: list[Robot], resources: ExitStack
    ) -> Preparation:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="tracking-")))
        room = guards_among(nodes)[0].checked_settings()
        programs = gazebo.programs(robots, room, options.gazebo_gui, folder)
        return Preparation(programs=programs, variables=gazebo.variables(folder.name))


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


def choose_backend(choice: str) -> tuple[Backend, str]:
    """The backend for a value of the setting, and the reason if that value left it open."""
    if choice != AUTO:
        return _BY_NAME[choice](), ""
    if part := gazebo.missing():
        return Simulated(), f"{part} was not found"
    return Gazebo(), "it is installed"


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
