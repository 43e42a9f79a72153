"""The base driver of a robot in Gazebo."""

import math
from dataclasses import dataclass

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.core.component import Component
from tracking_nodes.core.records import Command
from tracking_nodes.robot.base_settings import CmdVelSettings, TopSpeedSettings
from tracking_nodes.robot.simulation.drive import within_top_speed


@dataclass(frozen=True)
class GazeboDriverSettings(TopSpeedSettings, CmdVelSettings):
    pass


class GazeboDriver(Component[GazeboDriverSettings]):
    """Passes commands on to the bridge, with the timeout and the top speed that Gazebo's drive lacks."""

    defaults = GazeboDriverSettings()

    def __init__(self, settings: GazeboDriverSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._arrival = -math.inf
        self._stamps = StampCheck("cmd_vel", self.health, settings.command_timeout)
        self._wheels = self.output("gazebo/cmd_vel", Command, "to the bridge")
        self.input("cmd_vel", settings.cmd_vel_type, "from the guard", self._pass_on)
        self.every(0.05, self._watch)

    def stop(self) -> None:
        self._wheels(Command(self.now, 0.0, 0.0))

    def _pass_on(self, command: Command) -> None:
        if not math.isfinite(command.v + command.w):
            self.health.count("commands not finite")
            self.stop()
        elif self._stamps.is_timely(command.time, self.now):
            self._arrival = self.now
            self._wheels(Command(self.now, *within_top_speed(command.v, command.w, self.settings.top_speed)))

    def _watch(self) -> None:
        if not 0 <= self.now - self._arrival <= self.settings.command_timeout:
            self.stop()
