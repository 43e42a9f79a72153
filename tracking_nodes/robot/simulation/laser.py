"""A simulated planar laser scanner."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Pose, compose
from tracking_nodes.core.records import Transform
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.robot.messages import Scan
from tracking_nodes.robot.simulation.surroundings import Surroundings


@dataclass(frozen=True)
class LaserSettings(Settings):
    laser: bool = setting(False, "", "give each robot a laser, which publishes `scan` at 10 Hz")
    laser_mount: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "its x, y and yaw on the robot")
    laser_field: float = setting(360.0, "°", "its field of view, centred on its x axis", low=1, high=360)
    laser_beams: int = setting(360, "", "spread evenly over the field", low=2, high=4000)
    laser_range_min: float = setting(0.1, "m", "a nearer surface reads −inf", low=0, high=5)
    laser_range_max: float = setting(12.0, "m", "a farther one reads +inf", low=0.05, high=100)
    laser_noise: float = setting(0.01, "m", "standard deviation of a range", low=0, high=1)

    def check(self) -> None:
        super().check()
        if len(self.laser_mount) != 3:
            raise InputError(f"laser_mount is {list(self.laser_mount)}; write it as x,y,yaw")
        if self.laser_range_min >= self.laser_range_max:
            raise InputError(f"laser_range_min is {self.laser_range_min:g} m; make it less than laser_range_max")


class Laser:
    """Follows REP 117. A sweep takes no time, and does not see the robot that carries it.

    `prefix` goes before the names of its frame, `laser`, and of `base_link`.
    """

    def __init__(self, settings: LaserSettings, prefix: str, random: np.random.Generator) -> None:
        self.settings, self._prefix, self._random = settings, prefix, random
        x, y, yaw = settings.laser_mount
        self._mount = x, y, yaw
        field = math.radians(settings.laser_field)
        self._step = field / (settings.laser_beams - (settings.laser_field < 360))
        self._angles = -field / 2 + self._step * np.arange(settings.laser_beams)

    def mount(self, time: float) -> Transform:
        return Transform(time, f"{self._prefix}base_link", f"{self._prefix}laser", self._mount)

    def scan(self, time: float, pose: Pose, surroundings: Surroundings) -> Scan:
        """From a robot at `pose`."""
        x, y, yaw = compose(pose, self._mount)
        nearest, farthest = self.settings.laser_range_min, self.settings.laser_range_max
        ranges = surroundings.cast(x, y, yaw + self._angles, farthest)
        ranges += self.settings.laser_noise * self._random.standard_normal(len(ranges))
        ranges[ranges > farthest], ranges[ranges < nearest] = math.inf, -math.inf
        return Scan(time, f"{self._prefix}laser", float(self._angles[0]), self._step, ranges, nearest, farthest)
