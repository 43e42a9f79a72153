"""The installed Gazebo, stepped by the run itself: with no bridge, and the same result for the same seed."""

import time
from collections.abc import Mapping

from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.core.room import Room
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.robot.gazebo import world
from tracking_nodes.robot.gazebo.drive import GazeboDrive
from tracking_nodes.robot.gazebo.process import GazeboProcess
from tracking_nodes.robot.simulation.physics import Physics, Setpoints


class Lockstep:
    """A running Gazebo that holds these robots, each where its drive stands."""

    def __init__(self, drives: Mapping[str, GazeboDrive], room: Room, has_window: bool = False) -> None:
        self._drives = drives
        self._added: list[Obstacle] = []
        starts = {robot: drive.pose for robot, drive in drives.items()}
        self.gazebo = GazeboProcess(world.world(starts, room, has_window=has_window), drives, has_window)
        for drive in drives.values():
            drive.surroundings.on_obstacle = self._add

    def step(self, setpoints: Setpoints, duration: float) -> None:
        """`duration` is a multiple of `world.STEP_S`."""
        axles = {robot: drive.axle_rates(*setpoints[robot], duration) for robot, drive in self._drives.items()}
        for robot, state in self.gazebo.ask(steps=round(duration / world.STEP_S), axles=axles).items():
            self._drives[robot].follow(robot, state, duration)

    def _add(self, obstacle: Obstacle, visible: bool) -> None:
        if obstacle not in self._added:  # each robot tells of it
            self._added.append(obstacle)
            self.gazebo.ask(create=world.further_obstacle(obstacle, len(self._added), visible))


class LockstepPhysics(Physics):
    drive_class = GazeboDrive
    has_contacts = True

    def start(self) -> None:
        settings = self._node.settings
        self.lockstep = Lockstep(self.drives, read_room(settings), settings.gazebo_gui)
        self._next_step = 0.0
        if not self.lockstep.gazebo.is_confined:
            self._node.milestone("This system allows no network namespace, so Gazebo listens on UDP 10317 and 10318")

    def step(self, setpoints: Setpoints, duration: float) -> None:
        if self._node.settings.gazebo_gui:  # someone watches, also in a run without ROS
            time.sleep(max(0.0, self._next_step - time.monotonic()))
            self._next_step = time.monotonic() + duration / self._node.settings.time_scale
        self.lockstep.step(setpoints, duration)

    def stop(self) -> None:
        self.lockstep.gazebo.close()
