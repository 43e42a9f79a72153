"""A run with faults whose emulated Pioneers have their bodies in Gazebo."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from tracking_nodes.core.arena import enclosing
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Text
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.gazebo import world
from tracking_nodes.robot.gazebo.drive import GazeboDrive
from tracking_nodes.robot.gazebo.installation import is_installed
from tracking_nodes.robot.gazebo.lockstep import Lockstep
from tracking_nodes.robot.nodes.pioneer_emulator import PioneerEmulator
from tracking_nodes.robot.pioneer.models import DX, MODELS
from tracking_nodes.robot.simulation.drive import share_a_room
from tracking_nodes.robot.simulation.physics import CONTACT_TOPIC


def wants_gazebo(overrides: Mapping[str, Any]) -> bool:
    choice = overrides.get("backend")
    return choice == "gazebo" or (choice == "auto" and is_installed())


class _SharedDrive(GazeboDrive):
    """All robots move at once, when the first of them is asked to."""

    def __init__(self, robot: PioneerEmulator, catch_up: Callable[[], None]) -> None:
        if MODELS[robot.settings.emulated_model].body != DX:
            raise InputError(f"Gazebo's model is a DX, not a {robot.settings.emulated_model}; leave out emulated_model")
        super().__init__(robot.settings, robot.drive.pose, robot.random(robot.settings.seed))
        self._catch_up = catch_up

    def step(self, v: float, w: float, duration: float) -> None:
        self._catch_up()


class GazeboBodies:
    """Replaces the drives of a run that has not begun. Gazebo runs within its context."""

    def __init__(self, run: FaultRun) -> None:
        self._run, self._steps = run, 0
        self._drives = {name: _SharedDrive(robot, self._catch_up) for name, robot in run.robots.items()}
        for name, robot in run.robots.items():
            robot.drive = robot.firmware.drive = self._drives[name]
        share_a_room(list(self._drives.values()))

    def __enter__(self) -> None:
        rooms = [robot.settings for robot in self._run.robots.values()]
        room = read_room(replace(rooms[0], arena=enclosing(each.arena for each in rooms)))
        self._lockstep = Lockstep(self._drives, room)

    def __exit__(self, *_: object) -> None:
        self._lockstep.gazebo.close()

    def _catch_up(self) -> None:
        then, run = self._steps * world.STEP_S, self._run
        if (steps := round(run.now / world.STEP_S) - self._steps) > 0:
            self._steps += steps
            setpoints = {name: robot.firmware.setpoint(then) for name, robot in run.robots.items()}
            self._lockstep.step(setpoints, steps * world.STEP_S)
            for name, drive in self._drives.items():
                run.recording[f"/{name}/{CONTACT_TOPIC}"] += [Text(run.now, each) for each in sorted(drive.touched)]
