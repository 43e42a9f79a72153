"""How fast a robot may go and still stop short of every wall and neighbour."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from tracking_nodes.core.geometry import largest_sigma, wrap
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.core.settings import setting

_RUNAWAY_SIGMAS = 2.0


@dataclass(frozen=True)
class Limits(RoomSettings):
    max_speed: float = setting(0.5, "m/s", "forwards or backwards", low=0, high=2.2)
    max_turn_rate: float = setting(1.5, "rad/s", "either way", low=0, high=8)
    max_acceleration: float = setting(0.5, "m/s²", "also the braking that the margins count on", low=0.01, high=5)
    max_turn_acceleration: float = setting(3.0, "rad/s²", "either way", low=0.01, high=30)
    robot_radius: float = setting(0.26, "m", "kept between the robot's centre and the walls", low=0, high=5)
    min_separation: float = setting(0.6, "m", "the least distance between robots' centres", low=0, high=50)
    margin_sigmas: float = setting(3.0, "", "standard deviations of the estimates added to both", low=0, high=10)
    reaction_time: float = setting(0.4, "s", "how long a robot may drive on before it brakes", low=0, high=5)
    firmware_watchdog: float = setting(
        0.0, "s", "how long it drives on when its driver or line dies; 2 with the device backends", low=0, high=5
    )

    def for_runaway(self) -> "Limits":
        """The limits of a robot that only its firmware will stop: it may come closer than usual, but not touch."""
        return replace(
            self,
            reaction_time=self.firmware_watchdog,
            min_separation=min(self.min_separation, 2 * self.robot_radius),
            margin_sigmas=min(self.margin_sigmas, _RUNAWAY_SIGMAS),
        )


@dataclass(frozen=True, slots=True)
class Hazard:
    """Something `clearance` metres beyond its margin, in the map-frame `direction`."""

    name: str
    clearance: float
    direction: float


def stopping_distance(speed: float, limits: Limits) -> float:
    return speed * limits.reaction_time + speed * speed / (2 * limits.max_acceleration)


def speed_to_stop_within(distance: float, limits: Limits) -> float:
    """The inverse of `stopping_distance`."""
    lag = limits.max_acceleration * limits.reaction_time
    return math.sqrt(lag * lag + 2 * limits.max_acceleration * max(0.0, distance)) - lag


def walls(pose: PoseEstimate, limits: Limits) -> Iterator[Hazard]:
    margin = limits.robot_radius + limits.margin_sigmas * largest_sigma(pose.covariance)
    x_min, y_min, x_max, y_max = limits.arena
    for quarter, distance in enumerate((x_max - pose.x, y_max - pose.y, pose.x - x_min, pose.y - y_min)):
        yield Hazard("a wall", distance - margin, quarter * math.pi / 2)


def neighbour(name: str, pose: PoseEstimate, track: Track, age: float, limits: Limits) -> Hazard:
    """Another robot, whose track may be up to `age` seconds old, with the room that it needs to stop itself."""
    dx, dy = track.x - pose.x, track.y - pose.y
    distance = math.hypot(dx, dy)
    approach = max(0.0, -(track.vx * dx + track.vy * dy) / max(distance, 1e-9))
    sigma = math.hypot(largest_sigma(pose.covariance), largest_sigma(track.covariance))
    margin = limits.min_separation + limits.margin_sigmas * sigma + approach * age + stopping_distance(approach, limits)
    return Hazard(name, distance - margin, math.atan2(dy, dx))


def safe_speed(v: float, w: float, pose: PoseEstimate, hazards: Iterable[Hazard], limits: Limits) -> tuple[float, str]:
    """The speed nearest to `v` from which the robot stops short of every hazard, and the name of the one that binds.

    Driving away from a hazard is always allowed, and so is turning on the spot, since robots count as discs.
    """
    course = pose.yaw if v >= 0 else pose.yaw + math.pi
    variance = float(pose.covariance[2, 2])
    angular_uncertainty = limits.margin_sigmas * math.sqrt(variance) if variance >= 0 else math.pi
    # Where the robot may point before it has stopped: anywhere within its angular uncertainty and along its turn.
    sweep = w * (limits.reaction_time + abs(v) / limits.max_acceleration)
    speed, binding = abs(v), ""
    for hazard in hazards:
        off_course = abs(wrap(hazard.direction - course - sweep / 2)) - abs(sweep) / 2 - angular_uncertainty
        if off_course < math.pi / 2:
            allowed = speed_to_stop_within(hazard.clearance / math.cos(max(0.0, off_course)), limits)
            if allowed < speed:
                speed, binding = allowed, hazard.name
    return math.copysign(speed, v), binding


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
