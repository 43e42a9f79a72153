"""Simulated Pioneers."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Command, Odometry, StampedCommand, Transform
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings

STEP_S = 0.05
_STEPS_PER_REPORT = 2
"""A Pioneer reports ten times a second."""


@dataclass(frozen=True)
class SimulatorSettings(DriveSettings, SimulationSettings):
    robot_names: tuple[str, ...] = setting(("robot",), "", "each robot's namespace")
    starts: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "x, y, yaw of each robot in turn")
    command_timeout: float = setting(0.3, "s", "a robot brakes when `cmd_vel` is older", low=0.05, high=10)
    stamped_cmd_vel: bool = setting(False, "", "`cmd_vel` is a `TwistStamped`, not a `Twist`")

    def check(self) -> None:
        if len(self.starts) != 3 * len(self.robot_names):
            raise InputError(f"starts has {len(self.starts)} numbers; give x, y and yaw for each of robot_names")


class Simulator(Component[SimulatorSettings]):
    """Stands in for each robot and its driver, and publishes the truth and `/clock`."""

    defaults = SimulatorSettings()

    def __init__(self, settings: SimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.drives: dict[str, DifferentialDrive] = {}
        self._commands: dict[str, Command] = {}
        self._steps = 0
        self._odometry, self._truth = {}, {}
        command_type = StampedCommand if settings.stamped_cmd_vel else Command
        for index, robot in enumerate(settings.robot_names):
            x, y, yaw = settings.starts[3 * index : 3 * index + 3]
            self.drives[robot] = DifferentialDrive(settings, (x, y, yaw), self.random(settings.seed, robot))
            self.input(f"/{robot}/cmd_vel", command_type, "from the guard", partial(self._on_command, robot))
            self._odometry[robot] = self.output(f"/{robot}/odom", Odometry, "wheel odometry, at 10 Hz")
            self._truth[robot] = self.output(f"/{robot}/truth", Odometry, "the true pose in the map frame")
        self._transforms = self.output("/tf", Transform, "odom → base_link")
        self.every(STEP_S, self._step)

    def _on_command(self, robot: str, command: Command) -> None:
        if math.isfinite(command.v + command.w):
            self._commands[robot] = Command(self.now, command.v, command.w)
        else:
            self.health.count("commands not finite")

    def _step(self) -> None:
        self._steps += 1
        for robot, drive in self.drives.items():
            command = self._commands.get(robot)
            if command is None or self.now - command.time > self.settings.command_timeout:
                command = Command(self.now, 0.0, 0.0)
            drive.step(command.v, command.w, STEP_S)
            if self._steps % _STEPS_PER_REPORT == 0:
                odom, base = f"{robot}/odom", f"{robot}/base_link"
                self._odometry[robot](Odometry(self.now, *drive.odometry, drive.v, drive.w, odom, base))
                self._truth[robot](Odometry(self.now, *drive.pose, drive.true_v, drive.true_w, MAP_FRAME, base))
                self._transforms(Transform(self.now, odom, base, drive.odometry))
