"""A Jazzy workspace's own Gazebo, behind `ros_gz_bridge`: the commands that start both, and the simulator's side."""

import os
import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.records import Motion, Odometry
from tracking_nodes.core.timetable import PausedWorld
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.robot.gazebo import world
from tracking_nodes.robot.gazebo.drive import GazeboDrive
from tracking_nodes.robot.gazebo.installation import COMMAND
from tracking_nodes.robot.gazebo.process import require_display
from tracking_nodes.robot.simulation.drive import TRACK_WIDTH_M, within_top_speed
from tracking_nodes.robot.simulation.physics import Physics, Setpoints
from tracking_nodes.runtime.programs import ending_with_launch

_CONTROL_SERVICE = "/world/lab/control"
_REPORT_S = 0.05
"""The period of the model's odometry, truth and IMU."""


def _bridge_program() -> Path | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    programs = (Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge") for prefix in prefixes)
    return next((program for program in programs if program.is_file()), None)


def missing() -> str:
    """The part that the workspace lacks; empty if none."""
    if not shutil.which("gz"):
        return "the gz command"
    return "" if _bridge_program() else "ros_gz_bridge"


def topics(robots: Iterable[str]) -> list[dict[str, str]]:
    """The bridge's configuration."""
    return [entry for robot in robots for entry in yaml.safe_load(world.template("bridge.yaml", robot))]


def programs(simulator: Any, folder: Path) -> dict[str, list[str]]:
    """Write the run's files into `folder`, given the simulator's settings, and return the commands by name."""
    if part := missing():
        raise InputError(f"gazebo_bridge:=true needs {part}; install ros-jazzy-ros-gz and source ROS, or leave it out")
    if not simulator.publish_clock:
        raise InputError("behind the bridge the simulator must keep the time; list it before other simulating nodes")
    starts, has_window = simulator.robot_starts, simulator.gazebo_gui
    (folder / "world.sdf").write_text(world.world(starts, read_room(simulator), simulator, has_window))
    (folder / "bridge.yaml").write_text(yaml.safe_dump(topics(starts)))
    service, configuration = f"{_CONTROL_SERVICE}@ros_gz_interfaces/srv/ControlWorld", folder / "bridge.yaml"
    commands = {
        "gazebo": ["gz", "sim", "-s", str(folder / "world.sdf")],
        "bridge": [str(_bridge_program()), service, "--ros-args", "-p", f"config_file:={configuration}"],
    }
    if has_window:
        require_display()
        commands["gazebo_window"] = ["gz", "sim", "-g"]  # one command for both would fork them, out of our reach
    return {name: ending_with_launch(command) for name, command in commands.items()}


class BridgedPhysics(Physics):
    """Gazebo stays paused. The clock has it take each step, and waits for its reports before time moves on.

    The commands reach it through `gazebo_driver`.
    """

    drive_class = GazeboDrive
    has_contacts = True

    def __init__(self, node: Component[Any], starts: Mapping[str, Pose]) -> None:
        super().__init__(node, starts)
        self._reports: dict[tuple[str, str], Any] = {}
        self._contacts: dict[str, set[tuple[str, str]]] = {robot: set() for robot in starts}
        for robot in starts:
            for name, record_type in (("odom", Odometry), ("truth", Odometry), ("imu", Motion)):
                self._reports[robot, name] = None
                keep = partial(self._reports.__setitem__, (robot, name))
                node.input(f"/{robot}/gazebo/{name}", record_type, "from the bridge", keep, reliable=True)
            on_contacts = partial(self._on_contacts, robot)
            node.input(f"/{robot}/gazebo/contacts", AnyMessage, "from the bridge", on_contacts, expected=False)
        self.paused_world = PausedWorld(_CONTROL_SERVICE, _REPORT_S, round(_REPORT_S / world.STEP_S), self._reached)

    def _reached(self) -> float:
        """The end of the period that all have reported from. A plugin counts its periods from any step."""
        oldest = min(report.time if report else 0.0 for report in self._reports.values())
        return -((world.STEP_S / 2 - oldest) // _REPORT_S) * _REPORT_S

    def _on_contacts(self, robot: str, message: AnyMessage) -> None:
        self._contacts[robot] |= {(each.collision1.name, each.collision2.name) for each in message.content.contacts}

    def step(self, setpoints: Setpoints, duration: float) -> None:
        if not self._reached():
            raise InputError(f"the workspace's Gazebo runs only in a launch; use launch, or run '{COMMAND}'")
        for robot, drive in self.drives.items():
            odom, truth, imu = (self._reports[robot, name] for name in ("odom", "truth", "imu"))
            drive.odometry, drive.v, drive.w = (odom.x, odom.y, odom.yaw), odom.v, odom.w
            drive.pose, drive.true_v, drive.true_w = (truth.x, truth.y, truth.yaw), truth.v, truth.w
            drive.inertial = imu.acceleration, imu.turn_rate
            v, w = within_top_speed(*setpoints[robot], drive.settings.top_speed)
            speeds = ((odom.v + side * odom.w, v + side * w) for side in (-TRACK_WIDTH_M / 2, TRACK_WIDTH_M / 2))
            drive.feel(robot, self._contacts[robot], speeds)
            self._contacts[robot] = set()
