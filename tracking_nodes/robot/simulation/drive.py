"""A Pioneer's differential drive, and its wheel odometry."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from tracking_nodes.core.geometry import Pose, clip, drive
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Vector
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.base_settings import MotorSettings, TopSpeedSettings
from tracking_nodes.robot.pioneer.models import DX, Body
from tracking_nodes.robot.simulation.surroundings import Surroundings

TRACK_WIDTH_M = 0.357
"""A P3-DX's effective distance between the wheels."""
WHEEL_ERRORS = ("wheel_slip", "wheel_scale_error", "wheel_mismatch", "track_error")


@dataclass(frozen=True)
class DriveSettings(TopSpeedSettings, MotorSettings, RoomSettings):
    wheel_slip: float = setting(0.005, "m/√m", "each wheel's random slip over a metre", low=0, high=1)
    wheel_scale_error: float = setting(0.015, "", "spread of the wheels' common size error", low=0, high=0.2)
    wheel_mismatch: float = setting(0.004, "", "spread of their difference in size, which bends paths", low=0, high=0.2)
    track_error: float = setting(0.02, "", "spread of the error in the distance between the wheels", low=0, high=0.2)


class DifferentialDrive:
    """`pose` is the truth, in the map frame. `odometry` starts at zero and counts only how the wheels turned."""

    def __init__(self, settings: DriveSettings, start: Pose, random: np.random.Generator, body: Body = DX) -> None:
        self.settings, self._random = settings, random
        self.surroundings = Surroundings(settings, body)
        self.traction = (1.0, 1.0)
        """The share of the left and the right wheel's travel that moves the robot."""
        self.stalled = False
        self.pose = start
        self.odometry: Pose = (0.0, 0.0, 0.0)
        self.v = self.w = 0.0
        """Speed (m/s) and turn rate (rad/s) as the encoders give them."""
        self.true_v = self.true_w = 0.0
        self.inertial: tuple[Vector, Vector] | None = None
        """Acceleration with gravity and turn rate in the robot's axes, if a physics engine measures them."""
        self.touched: set[str] = set()
        """Likewise, what the body met in the last step: `wall`, `obstacle` or `robot`."""
        scale, mismatch, track = np.clip(random.standard_normal(3), -3, 3).tolist()
        scale, mismatch = 1 + scale * settings.wheel_scale_error, mismatch * settings.wheel_mismatch / 2
        self._left_scale, self._right_scale = scale * (1 - mismatch), scale * (1 + mismatch)
        self._track = TRACK_WIDTH_M * (1 + track * settings.track_error)

    def step(self, v: float, w: float, duration: float) -> None:
        """Drive for `duration` seconds towards the commanded speed and turn rate."""
        if not (v or w or self.v or self.w):
            self.stalled = False
            return
        dv, dw = self._ramp(self.v, self.w, v, w, duration)
        distance, turn = (self.v + dv / 2) * duration, (self.w + dw / 2) * duration
        left_scale, right_scale = self._left_scale * self.traction[0], self._right_scale * self.traction[1]
        left = self._slipped((distance - turn * TRACK_WIDTH_M / 2) * left_scale)
        right = self._slipped((distance + turn * TRACK_WIDTH_M / 2) * right_scale)
        pose = drive(self.pose, (left + right) / 2, (right - left) / self._track)

        contact = self.surroundings.stop_short(self.pose, pose)
        self.pose, self.stalled = contact or pose, contact is not None
        self.v, self.w = (0.0, 0.0) if self.stalled else (self.v + dv, self.w + dw)
        if not self.stalled:
            self.odometry = drive(self.odometry, distance, turn)
        left_speed = (self.v - self.w * TRACK_WIDTH_M / 2) * left_scale
        right_speed = (self.v + self.w * TRACK_WIDTH_M / 2) * right_scale
        self.true_v, self.true_w = (left_speed + right_speed) / 2, (right_speed - left_speed) / self._track

    def _ramp(self, old_v: float, old_w: float, v: float, w: float, duration: float) -> tuple[float, float]:
        """How far the controller changes the speed and the turn rate towards a command."""
        v, w = within_top_speed(v, w, self.settings.top_speed)
        dv = clip(v - old_v, self.settings.motor_acceleration * duration)
        return dv, clip(w - old_w, self.settings.motor_turn_acceleration * duration)

    def _slipped(self, travel: float) -> float:
        return travel + self.settings.wheel_slip * math.sqrt(abs(travel)) * self._random.standard_normal()


def within_top_speed(v: float, w: float, top_speed: float) -> tuple[float, float]:
    """The same arc, slowed until neither wheel is too fast."""
    excess = max(1.0, (abs(v) + abs(w) * TRACK_WIDTH_M / 2) / top_speed)
    return v / excess, w / excess


def share_a_room(drives: list[DifferentialDrive]) -> None:
    """Let each robot's sonar hear the others."""
    for each in drives:
        each.surroundings.others = [partial(getattr, other, "pose") for other in drives if other is not each]
