"""Simulated Pioneers."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.core.component import Component, Output
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Command, Odometry, Transform, Transforms
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.files.occupancy_maps import listen_for_map
from tracking_nodes.robot.base_settings import CmdVelSettings
from tracking_nodes.robot.messages import PioneerStatus, Scan, SonarRange
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings, share_a_room
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings

STEP_S = 0.05
_STEPS_PER_REPORT = 2
"""A Pioneer reports ten times a second."""


@dataclass(frozen=True)
class SimulatorSettings(DriveSettings, LaserSettings, CmdVelSettings, SimulationSettings):
    robot_names: tuple[str, ...] = setting(("robot",), "", "each robot's namespace")
    starts: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "x, y, yaw of each robot in turn")
    sonar: bool = setting(False, "", "give each robot a Pioneer's 16 transducers")

    def check(self) -> None:
        super().check()
        if len(self.starts) != 3 * len(self.robot_names):
            raise InputError(f"starts has {len(self.starts)} numbers; give x, y and yaw for each of robot_names")


class Simulator(Component[SimulatorSettings]):
    """Stands in for each robot and its driver, and publishes the truth and `/clock`."""

    defaults = SimulatorSettings()

    def __init__(self, settings: SimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.drives: dict[str, DifferentialDrive] = {}
        self._commands: dict[str, Command] = {}
        self._lasers: dict[str, tuple[Laser, Output[Scan]]] = {}
        self._steps = 0
        self._odometry, self._truth, self._sonar, self._status, self._stamps = {}, {}, {}, {}, {}
        for index, robot in enumerate(settings.robot_names):
            x, y, yaw = settings.starts[3 * index : 3 * index + 3]
            self.drives[robot] = DifferentialDrive(settings, (x, y, yaw), self.random(settings.seed, robot))
            self.input(f"/{robot}/cmd_vel", settings.cmd_vel_type, "from the guard", partial(self._on_command, robot))
            self._odometry[robot] = self.output(f"/{robot}/odom", Odometry, "wheel odometry, at 10 Hz")
            self._truth[robot] = self.output(f"/{robot}/truth", Odometry, "the true pose in the map frame")
            self._stamps[robot] = StampCheck(f"/{robot}/cmd_vel", self.health, settings.command_timeout)
            if settings.sonar:
                self._sonar[robot] = self.output(f"/{robot}/sonar", SonarRange, "one message a reading")
            if settings.laser:
                laser = Laser(settings, f"{robot}/", self.random(settings.seed, f"{robot} laser"))
                self._lasers[robot] = laser, self.output(f"/{robot}/scan", Scan, "the laser's, at 10 Hz")
            listen_for_map(self, self.drives[robot].surroundings.set_map)
            if settings.fixed_obstacles or settings.map or settings.map_topic:
                self._status[robot] = self.output(f"/{robot}/pioneer_status", PioneerStatus, "stalls and bumpers")
        share_a_room(list(self.drives.values()))
        self._mounts = self.output("/tf_static", Transforms, "base_link → sonar_N, laser", latched=True)
        self._transforms = self.output("/tf", Transform, "odom → base_link")
        self.every(STEP_S, self._step)

    def _on_command(self, robot: str, command: Command) -> None:
        if not math.isfinite(command.v + command.w):
            self.health.count("commands not finite")
        elif not self.settings.stamped_cmd_vel or self._stamps[robot].is_timely(command.time, self.now):
            self._commands[robot] = Command(self.now, command.v, command.w)

    def _step(self) -> None:
        self._steps += 1
        if self._steps == 1 and (self._sonar or self._lasers):
            mounts = [each for robot in self._sonar for each in DX.sonar_transforms(self.now, f"{robot}/")]
            mounts += [laser.mount(self.now) for laser, _ in self._lasers.values()]
            self._mounts(Transforms(self.now, tuple(mounts)))
        for robot, drive in self.drives.items():
            command = self._commands.get(robot)
            if command is None or self.now - command.time > self.settings.command_timeout:
                command = Command(self.now, 0.0, 0.0)
            drive.step(command.v, command.w, STEP_S)
            if self._steps % _STEPS_PER_REPORT == 0:
                self._sense(robot, drive)
                odom, base = f"{robot}/odom", f"{robot}/base_link"
                self._odometry[robot](Odometry(self.now, *drive.odometry, drive.v, drive.w, odom, base))
                self._truth[robot](Odometry(self.now, *drive.pose, drive.true_v, drive.true_w, MAP_FRAME, base))
                self._transforms(Transform(self.now, odom, base, drive.odometry))

    def _sense(self, robot: str, drive: DifferentialDrive) -> None:
        if robot in self._sonar:
            for index, distance in drive.surroundings.pings(drive.pose):
                self._sonar[robot](SonarRange(self.now, distance, f"{robot}/sonar_{index}"))
        if robot in self._lasers:
            laser, publish = self._lasers[robot]
            publish(laser.scan(self.now, drive.pose, drive.surroundings))
        if robot in self._status:
            front, rear = drive.surroundings.bumpers(drive.pose)
            self._status[robot](
                PioneerStatus(self.now, True, False, drive.stalled, drive.stalled, int(front), int(rear))
            )
