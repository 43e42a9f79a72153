"""How fast a robot may go and still stop short of every wall, obstacle and neighbour."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from tracking_nodes.core.geometry import largest_sigma, wrap
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.robot.base_settings import CommandTimeoutSettings

_RUNAWAY_SIGMAS = 2.0
_DETECTION_DELAY_S = 0.1
"""From a timeout's end to the wheels: a tick of the guard and one of the driver."""


@dataclass(frozen=True)
class RadiusSettings(Settings):
    robot_radius: float = setting(
        0.31, "m", "from the centre to the body's farthest point: 0.31 for a DX, 0.41 for an AT", low=0, high=5
    )


@dataclass(frozen=True, slots=True)
class Margins:
    """One way of stopping: drive on for `reaction_time` (s), then brake at `braking` (m/s²), with this room left."""

    reaction_time: float
    braking: float
    radius: float
    separation: float
    sigmas: float
    turn_rate: float
    """The most (rad/s) at which the robot may have turned since its pose was true."""

    def stopping_distance(self, speed: float) -> float:
        return speed * self.reaction_time + speed * speed / (2 * self.braking)


@dataclass(frozen=True)
class Limits(RoomSettings, RadiusSettings, CommandTimeoutSettings):
    max_speed: float = setting(0.5, "m/s", "forwards or backwards", low=0, high=2.2)
    max_turn_rate: float = setting(1.5, "rad/s", "either way", low=0, high=8)
    max_acceleration: float = setting(0.5, "m/s²", "also the braking that the margins count on", low=0.01, high=5)
    max_turn_acceleration: float = setting(3.0, "rad/s²", "either way", low=0.01, high=30)
    obstacle_margin: float = setting(0.1, "m", "kept between the robot's radius and anything else", low=0, high=5)
    min_separation: float = setting(0.6, "m", "between robots' centres, if more than the radii need", low=0, high=50)
    margin_sigmas: float = setting(3.0, "", "standard deviations of the estimates added to both", low=0, high=10)
    input_timeout: float = setting(0.24, "s", "an older command, pose or peer stops the robot", low=0.02, high=5)
    reaction_time: float = setting(
        0.4, "s", "how long a robot may drive on before it brakes; longer timeouts raise it", low=0, high=5
    )
    firmware_watchdog: float = setting(
        0.0, "s", "how long it drives on when its driver or line dies; 2 with the device backends", low=0, high=5
    )

    def margins(self) -> list[Margins]:
        """For an ordinary stop; and for one by the firmware alone, which may come closer than usual but not touch."""
        reaction_time = max(self.reaction_time, max(self.input_timeout, self.command_timeout) + _DETECTION_DELAY_S)
        radius = self.robot_radius + self.obstacle_margin
        least_separation = radius + self.robot_radius
        separation = max(self.min_separation, least_separation)
        usual = Margins(
            reaction_time, self.max_acceleration, radius, separation, self.margin_sigmas, self.max_turn_rate
        )
        if not self.firmware_watchdog:
            return [usual]
        # The driver may die just before it would have noticed that the commands had ceased.
        runaway = self.firmware_watchdog + max(self.input_timeout, self.command_timeout)
        sigmas = min(self.margin_sigmas, _RUNAWAY_SIGMAS)
        return [usual, replace(usual, reaction_time=runaway, separation=least_separation, sigmas=sigmas)]


class Hazard(NamedTuple):
    """Something `clearance` metres beyond its margin, within `spread` of the `bearing` from the robot's heading."""

    name: str
    clearance: float
    bearing: float
    spread: float = 0.0


def mapped_hazards(pose: PoseEstimate, room: Room, margins: Margins, travel: float) -> Iterator[Hazard]:
    """The walls and the obstacles that matter to a robot which drives up to `travel` metres."""
    x, y, yaw = pose.pose
    margin, spread = margins.radius + margins.sigmas * largest_sigma(pose.covariance), _heading_spread(pose, margins)
    for name, distance, direction, extent in room.surfaces(x, y, margin + travel):
        yield Hazard(name, distance - margin, direction - yaw, spread + extent)


def neighbour(name: str, pose: PoseEstimate, track: Track, age: float, margins: Margins) -> Hazard:
    """Another robot, whose track is `age` seconds old, with the room that it needs to stop itself."""
    dx, dy = track.x - pose.x, track.y - pose.y
    distance = math.hypot(dx, dy)
    approach = max(0.0, -(track.vx * dx + track.vy * dy) / max(distance, 1e-9))
    sigma = math.hypot(largest_sigma(pose.covariance), largest_sigma(track.covariance))
    since = approach * age + margins.braking * age * age / 2  # it may have sped up as hard as it brakes
    margin = margins.separation + margins.sigmas * sigma + since + margins.stopping_distance(approach)
    return Hazard(name, distance - margin, math.atan2(dy, dx) - pose.yaw, _heading_spread(pose, margins))


def _heading_spread(pose: PoseEstimate, margins: Margins) -> float:
    variance = float(pose.covariance[2, 2])
    return margins.sigmas * math.sqrt(variance) if 0 <= variance < math.inf else math.pi


def safe_speed(v: float, w: float, hazards: Iterable[Hazard], margins: Margins, age: float = 0.0) -> tuple[float, str]:
    """The speed nearest to `v` from which the robot stops short of every hazard, and the name of the one that binds.

    The hazards were true `age` seconds ago. Driving away from one is always allowed, since robots count as discs.
    """
    speed, binding, lag, braking = abs(v), "", margins.reaction_time + age, margins.braking
    reach = margins.stopping_distance(speed) + speed * age
    # Where the robot may point before it has stopped: anywhere along its turn.
    sweep = w * (lag + speed / braking)
    course = sweep / 2 if v >= 0 else sweep / 2 + math.pi
    width = abs(sweep) / 2 + margins.turn_rate * age
    for name, clearance, bearing, spread in hazards:
        if clearance < reach and (off_course := abs(wrap(bearing - course)) - width - spread) < math.pi / 2:
            room = max(0.0, clearance) / math.cos(max(0.0, off_course))
            allowed = math.sqrt((braking * lag) ** 2 + 2 * braking * room) - braking * lag if room else 0.0
            if allowed < speed:
                speed, binding = allowed, name
    return math.copysign(speed, v), binding
