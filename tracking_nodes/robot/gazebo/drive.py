"""A Pioneer whose body is in Gazebo. Its controller and encoders are here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Pose, between, drive
from tracking_nodes.core.obstacles import Obstacle, RoomSettings
from tracking_nodes.robot.gazebo import world
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.drive import TRACK_WIDTH_M, DifferentialDrive, DriveSettings
from tracking_nodes.robot.simulation.surroundings import Surroundings

_LEAST_SPEED = 1e-4
"""m/s or rad/s. The solver leaves a standing robot a little speed, which no encoder or score should count."""
_LEAST_GRIP = 1e-3
_STALLED_SHARE = 0.5
"""A wheel that reaches less of its commanded speed is stalled."""


class SensedSurroundings(Surroundings):
    """The sonar and the laser are computed as ever, but the bumpers are Gazebo's, and obstacles are passed on to it."""

    def __init__(self, room: RoomSettings) -> None:
        self.pressed = (False, False)
        self.on_obstacle: Callable[[Obstacle, bool], object] = lambda obstacle, visible: None
        super().__init__(room, DX)

    def add(self, obstacle: Obstacle, visible: bool = True) -> None:
        super().add(obstacle, visible)
        self.on_obstacle(obstacle, visible)

    def bumpers(self, pose: Pose) -> tuple[bool, bool]:
        return self.pressed


class GazeboDrive(DifferentialDrive):
    """Gazebo's wheels are exact and grip. Their errors and `traction` act between the encoders and the axles."""

    surroundings: SensedSurroundings

    def __init__(self, settings: DriveSettings, start: Pose, random: np.random.Generator) -> None:
        super().__init__(settings, start, random)
        self.surroundings = SensedSurroundings(settings)
        self._setpoint = (0.0, 0.0)
        self._wanted = self._grips = self._slips = self._angles = (0.0, 0.0)

    def axle_rates(self, v: float, w: float, duration: float) -> list[list[float]]:
        """The left and the right axle's (rad/s), at the start and at the end of a step towards a command."""
        (old_v, old_w), half = self._setpoint, TRACK_WIDTH_M / 2
        dv, dw = self._ramp(old_v, old_w, v, w, duration)
        self._setpoint = v, w = old_v + dv, old_w + dw
        self._wanted = v - w * half, v + w * half
        left, right = self._left_scale * self.traction[0], self._right_scale * self.traction[1]
        self._grips = max(left, _LEAST_GRIP), max(right, _LEAST_GRIP)
        travels = self._wanted[0] * left * duration, self._wanted[1] * right * duration
        left, right = ((self._slipped(travel) - travel) / duration for travel in travels)
        self._slips = left, right
        return [self._to_axles(old_v - old_w * half, old_v + old_w * half), self._to_axles(*self._wanted)]

    def follow(self, name: str, state: Mapping[str, Any], duration: float) -> None:
        """Take what `server` says of the robot of that name after the step."""
        x, y, yaw = self.pose = tuple(state["pose"])
        earlier_x, earlier_y, earlier_yaw = state["earlier_pose"]
        forward, _, turn = between((earlier_x, earlier_y, earlier_yaw), (x, y, yaw))
        self.true_v, self.true_w = _settled(forward / world.STEP_S), _settled(turn / world.STEP_S)
        self.inertial = tuple(state["imu"][0]), tuple(state["imu"][1])
        mean_rates = [(new - old) / duration for new, old in zip(state["angles"], self._angles, strict=True)]
        self._angles = state["angles"]
        left, right = self._from_axles(mean_rates)
        self.odometry = drive(self.odometry, (left + right) / 2 * duration, (right - left) / TRACK_WIDTH_M * duration)
        left, right = speeds = self._from_axles(state["rates"])
        self.v, self.w = (left + right) / 2, (right - left) / TRACK_WIDTH_M
        self.feel(name, state["contacts"], zip(speeds, self._wanted, strict=True))

    def feel(self, name: str, contacts: Iterable[Sequence[str]], speeds: Iterable[tuple[float, float]]) -> None:
        """Take the pairs of shapes that touch, and each wheel's actual and commanded speed."""
        touches = [world.touch(name, *pair) for pair in contacts]
        front = any(is_front for is_front, _ in touches)
        self.surroundings.pressed = front, bool(touches) and not front
        self.touched = {kind for _, kind in touches}
        self.stalled = bool(touches) and any(
            actual * wanted < _STALLED_SHARE * wanted**2 for actual, wanted in speeds if abs(wanted) > _LEAST_SPEED
        )

    def _to_axles(self, left: float, right: float) -> list[float]:
        left, right = left * self._grips[0] + self._slips[0], right * self._grips[1] + self._slips[1]
        mean, spread = (left + right) / 2, (right - left) / 2 * TRACK_WIDTH_M / self._track
        return [(mean - spread) / world.WHEEL_RADIUS_M, (mean + spread) / world.WHEEL_RADIUS_M]

    def _from_axles(self, rates: Sequence[float]) -> list[float]:
        """The speeds (m/s) that the encoders show."""
        left, right = (rate * world.WHEEL_RADIUS_M for rate in rates)
        mean, spread = (left + right) / 2, (right - left) / 2 * self._track / TRACK_WIDTH_M
        speeds = (mean - spread - self._slips[0]) / self._grips[0], (mean + spread - self._slips[1]) / self._grips[1]
        return [_settled(speed) for speed in speeds]


def _settled(speed: float) -> float:
    return speed if abs(speed) > _LEAST_SPEED else 0.0
