"""A simulated IMU, level and at the robot's centre."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.records import Motion
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.robot.simulation.drive import DifferentialDrive

_GRAVITY = 9.8


@dataclass(frozen=True)
class ImuSettings(Settings):
    imu: bool = setting(False, "", "give each robot an IMU, which publishes `imu` at 20 Hz; Gazebo's robots have one")
    imu_turn_noise: float = setting(0.002, "rad/√s", "its gyro's angle random walk", low=0, high=1)
    imu_turn_bias: float = setting(0.005, "rad/s", "spread of that gyro's constant bias", low=0, high=1)
    imu_acceleration_noise: float = setting(0.05, "m/s²", "standard deviation of a sample", low=0, high=10)


class Imu:
    """Adds errors to what the physics engine's IMU reads, or else to what follows from the drive's motion."""

    def __init__(self, settings: ImuSettings, frame: str, period: float, random: np.random.Generator) -> None:
        self._frame, self._period, self._random = frame, period, random
        self._bias = np.array([np.zeros(3), settings.imu_turn_bias * random.standard_normal(3)])
        self._sigmas = np.array([[settings.imu_acceleration_noise], [settings.imu_turn_noise / math.sqrt(period)]])
        self._speed = 0.0

    def sample(self, time: float, drive: DifferentialDrive) -> Motion:
        """Call it once in each period."""
        forward, self._speed = (drive.true_v - self._speed) / self._period, drive.true_v
        exact = drive.inertial or ((forward, drive.true_v * drive.true_w, _GRAVITY), (0.0, 0.0, drive.true_w))
        acceleration, turn_rate = (exact + self._bias + self._sigmas * self._random.standard_normal((2, 3))).tolist()
        return Motion(time, tuple(acceleration), tuple(turn_rate), self._frame)
