"""Where odometry says that a robot was a moment ago, so that a measurement of then can be used now."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import Event
from tracking_nodes.localization.filter.odometry import OdometryTracker, advance_pose, part_of, take_odometry
from tracking_nodes.localization.models.motion import Motion

_LENGTH, _SPACING_S = 64, 0.04
LONGEST_CARRY_S = 2.0


class Trail(Struct):
    odometry: OdometryTracker
    motion: Motion
    """The last step."""
    count: int
    poses: Array = shaped(_LENGTH, 4)
    """A ring of time, x, y and yaw."""


@inner
def extend(trail: Trail, event: Event, timeout: float, lag: float) -> bool:
    """Take an odometry event, unless it is no newer than the last. `lag` is as in the state."""
    tracker, step = trail.odometry, trail.motion
    if trail.count == 0:
        tracker.time = -math.inf
    if event.time <= tracker.time:
        return False
    step.forward_speed = step.left_speed = 0.0
    part_of(step, 0.0, event.time - tracker.time if trail.count else 0.0, step)
    take_odometry(tracker, event, timeout, lag, step)
    forward, turn = step.forward + lag * step.speed_change, step.turn + lag * step.turn_rate_change
    advance_pose(tracker.reckoned, forward, step.left, turn)
    if trail.count < 2 or event.time - trail.poses[(trail.count - 2) % _LENGTH, 0] > 2 * _SPACING_S:
        trail.count += 1
    newest = trail.poses[(trail.count - 1) % _LENGTH]
    newest[0], newest[1], newest[2], newest[3] = (
        event.time,
        tracker.reckoned[0],
        tracker.reckoned[1],
        tracker.reckoned[2],
    )
    return True


@inner
def reckoned_at(trail: Trail, time: float, forward: float, left: float) -> tuple[float, float, float]:
    """A point of the robot at that time, and its heading, in the frame of the sum of the steps."""
    place = trail.count - 1
    later = trail.poses[place % _LENGTH]
    ahead, speeds = max(time - later[0], 0.0), trail.odometry.speeds
    x, y, yaw = later[1], later[2], later[3] + ahead * speeds[2]
    forward, left = forward + ahead * speeds[0], left + ahead * speeds[1]
    while time < later[0] and place > max(0, trail.count - _LENGTH):
        place -= 1
        earlier = trail.poses[place % _LENGTH]
        share = min((later[0] - time) / (later[0] - earlier[0]), 1.0)
        x, y = later[1] + share * (earlier[1] - later[1]), later[2] + share * (earlier[2] - later[2])
        yaw, later = later[3] + share * (earlier[3] - later[3]), earlier
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * forward - sin * left, y + sin * forward + cos * left, yaw


@inner
def to_base(trail: Trail, x: float, y: float, yaw: float) -> tuple[float, float, float]:
    """What `reckoned_at` gives, in the base's present frame."""
    here = trail.odometry.reckoned
    cos, sin, dx, dy = math.cos(here[2]), math.sin(here[2]), x - here[0], y - here[1]
    return cos * dx + sin * dy, cos * dy - sin * dx, yaw - here[2]
