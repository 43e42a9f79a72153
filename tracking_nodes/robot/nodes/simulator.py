"""Simulated Pioneers."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.core.component import Component, Output
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.records import MAP_FRAME, Command, Flag, Motion, Odometry, Text, Transform, Transforms
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.files.occupancy_maps import listen_for_map
from tracking_nodes.robot.base_settings import CmdVelSettings
from tracking_nodes.robot.gazebo.bridge import BridgedPhysics
from tracking_nodes.robot.gazebo.lockstep import LockstepPhysics
from tracking_nodes.robot.messages import TIMED_OUT_DESCRIPTION, TIMED_OUT_TOPIC, PioneerStatus, Scan, SonarRange
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings
from tracking_nodes.robot.simulation.imu import Imu, ImuSettings
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings
from tracking_nodes.robot.simulation.physics import CONTACT_TOPIC, Physics

STEP_S = 0.05
_STEPS_PER_REPORT = 2
"""A Pioneer reports ten times a second."""
_PHYSICS: dict[str, type[Physics]] = {"builtin": Physics, "gazebo": LockstepPhysics, "gazebo_bridge": BridgedPhysics}


@dataclass(frozen=True)
class SimulatorSettings(DriveSettings, LaserSettings, ImuSettings, CmdVelSettings, SimulationSettings):
    robot_names: tuple[str, ...] = setting(("robot",), "", "each robot's namespace")
    starts: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "x, y, yaw of each robot in turn")
    sonar: bool = setting(False, "", "give each robot a Pioneer's 16 transducers")
    physics: str = setting("builtin", "", "what moves the robots; `backend` sets it", choices=tuple(_PHYSICS))
    gazebo_gui: bool = setting(False, "", "show Gazebo's window")
    wait_for_processes: bool = setting(False, "", "time waits for nodes in other processes too; it does in Gazebo")

    def check(self) -> None:
        super().check()
        if len(self.starts) != 3 * len(self.robot_names):
            raise InputError(f"starts has {len(self.starts)} numbers; give x, y and yaw for each of robot_names")
        if self.map_topic and self.physics != "builtin":
            raise InputError("Gazebo's walls are built before the run starts, so not from map_topic; give map:=FILE")

    @property
    def robot_starts(self) -> dict[str, Pose]:
        return dict(zip(self.robot_names, zip(*(self.starts[axis::3] for axis in range(3)), strict=True), strict=True))


class Simulator(Component[SimulatorSettings]):
    """Stands in for each robot and its driver, and publishes the truth and `/clock`."""

    defaults = SimulatorSettings()

    def __init__(self, settings: SimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.physics = _PHYSICS[settings.physics](self, settings.robot_starts)
        self.drives: dict[str, DifferentialDrive] = self.physics.drives
        self.paused_world = self.physics.paused_world
        self._commands: dict[str, Command] = {}
        self._lasers: dict[str, tuple[Laser, Output[Scan]]] = {}
        self._imus: dict[str, tuple[Imu, Output[Motion]]] = {}
        self._contacts: dict[str, Output[Text]] = {}
        self._timeouts: dict[str, Output[Flag]] = {}
        self._timed_out: set[str] = set()
        self._steps = 0
        self._odometry, self._truth, self._sonar, self._status, self._stamps = {}, {}, {}, {}, {}
        for robot in settings.robot_names:
            self.input(f"/{robot}/cmd_vel", settings.cmd_vel_type, "from the guard", partial(self._on_command, robot))
            self._odometry[robot] = self.output(f"/{robot}/odom", Odometry, "wheel odometry, at 10 Hz")
            self._truth[robot] = self.output(f"/{robot}/truth", Odometry, "the true pose in the map frame")
            self._timeouts[robot] = self.output(
                f"/{robot}/{TIMED_OUT_TOPIC}", Flag, TIMED_OUT_DESCRIPTION, latched=True
            )
            self._stamps[robot] = StampCheck(f"/{robot}/cmd_vel", self.health, settings.command_timeout)
            if settings.sonar:
                self._sonar[robot] = self.output(f"/{robot}/sonar", SonarRange, "one message a reading")
            if settings.laser:
                laser = Laser(settings, f"{robot}/", self.random(settings.seed, f"{robot} laser"))
                self._lasers[robot] = laser, self.output(f"/{robot}/scan", Scan, "the laser's, at 10 Hz")
            if settings.imu:
                imu = Imu(settings, f"{robot}/base_link", STEP_S, self.random(settings.seed, f"{robot} imu"))
                self._imus[robot] = imu, self.output(f"/{robot}/imu", Motion, "the IMU's, at 20 Hz")
            if self.physics.has_contacts:
                self._contacts[robot] = self.output(f"/{robot}/{CONTACT_TOPIC}", Text, "what the body touches")
            listen_for_map(self, self.drives[robot].surroundings.set_map)
            if settings.fixed_obstacles or settings.map or settings.map_topic or self.physics.has_contacts:
                self._status[robot] = self.output(f"/{robot}/pioneer_status", PioneerStatus, "stalls and bumpers")
        self._mounts = self.output("/tf_static", Transforms, "base_link → sonar_N, laser", latched=True)
        self._transforms = self.output("/tf", Transform, "odom → base_link")
        self.every(STEP_S, self._step)

    def start(self) -> None:
        self.physics.start()

    def stop(self) -> None:
        self.physics.stop()

    def _on_command(self, robot: str, command: Command) -> None:
        if not math.isfinite(command.v + command.w):
            self.health.count("commands not finite")
        elif self._stamps[robot].is_timely(command.time, self.now):
            self._commands[robot] = Command(self.now, command.v, command.w)

    def _step(self) -> None:
        self._steps += 1
        if self._steps == 1 and (self._sonar or self._lasers):
            mounts = [each for robot in self._sonar for each in DX.sonar_transforms(self.now, f"{robot}/")]
            mounts += [laser.mount(self.now) for laser, _ in self._lasers.values()]
            self._mounts(Transforms(self.now, tuple(mounts)))
        self.physics.step({robot: self._setpoint(robot) for robot in self.drives}, STEP_S)
        for robot, drive in self.drives.items():
            for touched in sorted(drive.touched):
                self._contacts[robot](Text(self.now, touched))
            if robot in self._imus:
                imu, publish = self._imus[robot]
                publish(imu.sample(self.now, drive))
            if self._steps % _STEPS_PER_REPORT == 0:
                self._sense(robot, drive)
                odom, base = f"{robot}/odom", f"{robot}/base_link"
                self._odometry[robot](Odometry(self.now, *drive.odometry, drive.v, drive.w, odom, base))
                self._truth[robot](Odometry(self.now, *drive.pose, drive.true_v, drive.true_w, MAP_FRAME, base))
                self._transforms(Transform(self.now, odom, base, drive.odometry))

    def _setpoint(self, robot: str) -> tuple[float, float]:
        command = self._commands.get(robot)
        timed_out = command is None or self.now - command.time > self.settings.command_timeout
        if timed_out != (robot in self._timed_out):
            self._timed_out ^= {robot}
            self._timeouts[robot](Flag(self.now, timed_out))
        return (0.0, 0.0) if command is None or timed_out else (command.v, command.w)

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
