"""Odometry messages become steps, whatever is wrong with them: jumps, a second publisher, a pose that stands still."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import Event
from tracking_nodes.localization.models.motion import Motion
from tracking_nodes.localization.models.state import wrapped

_SPEED_SMOOTHING_S = 0.05
_JUMP_RATIO = 3.0
_JUMP_M, _JUMP_M_PER_S, _JUMP_RAD, _JUMP_RAD_PER_S = 0.15, 2.0, 0.3, 4.0
"""A step is a jump if it exceeds so many times the recent ones, plus these."""
_ORIGIN_STRICTNESS = 0.1
_RESTART_S = 0.5
"""A driver that restarts begins at the very origin, after a silence in which any step would seem possible."""
_JUMP_VARIANCE = 0.1
"""Per second squared, in m² and rad², of a step that had to be guessed."""
_LONGEST_GUESS_S = 1.0
_UNSEEN_ERROR, _UNSEEN_DRIFT = 0.05, 0.005
"""Of one step over a long silence, which hides the path: a share of the distance, and rad/s."""
_SPEED_MEMORY_S = 60.0
_YAWLESS_M = 0.5
"""Odometry that has moved so far sideways and never turned has no yaw."""
_STUCK_S, _MOVING_M_PER_S, _TURNING_RAD_PER_S = 0.35, 0.03, 0.08
"""A pose is stuck if it stands exactly still for so long while the twist exceeds these."""


class OdometryTracker(Struct):
    time: float
    followed: Array = shaped(3)
    """The pose of the source that is followed."""
    previous: Array = shaped(3)
    """The pose of the last message, from any source."""
    reckoned: Array = shaped(3)
    """The sum of the steps."""
    travelled: float
    """Metres driven plus radians turned."""
    speeds: Array = shaped(3)
    """Forward, left and turn rates, smoothed."""
    top_speed: float
    lengths: Array = shaped(2)
    """Of the last two steps."""
    turns: Array = shaped(2)
    jumped: bool
    jumps: int
    returns: int
    """How often the followed source came back after a jump."""
    stuck_for: float
    uses_twist: bool
    twist_steps: int
    yaw_has_changed: bool
    sideways: float
    """Metres moved across the heading."""
    lacks_yaw: bool


@inner
def advance_pose(pose: Array, forward: float, left: float, turn: float) -> None:
    cos, sin = math.cos(pose[2] + turn / 2), math.sin(pose[2] + turn / 2)
    pose[0] += cos * forward - sin * left
    pose[1] += sin * forward + cos * left
    pose[2] += turn


@inner
def _step(start: Array, end: Array) -> tuple[float, float, float]:
    dx, dy, turn = end[0] - start[0], end[1] - start[1], wrapped(end[2] - start[2])
    cos, sin = math.cos(start[2] + turn / 2), math.sin(start[2] + turn / 2)
    return cos * dx + sin * dy, cos * dy - sin * dx, turn


@inner
def _is_jump(tracker: OdometryTracker, step: tuple[float, float, float], seconds: float, at_origin: bool) -> bool:
    length, turn, slack = math.hypot(step[0], step[1]), abs(step[2]), _ORIGIN_STRICTNESS if at_origin else 1.0
    usual_length = max(min(tracker.lengths[0], tracker.lengths[1]), abs(tracker.speeds[0]) * seconds)
    usual_turn = max(min(tracker.turns[0], tracker.turns[1]), abs(tracker.speeds[2]) * seconds)
    return (
        length > _JUMP_RATIO * usual_length + slack * (_JUMP_M + _JUMP_M_PER_S * seconds)
        or turn > _JUMP_RATIO * usual_turn + slack * (_JUMP_RAD + _JUMP_RAD_PER_S * seconds)
        or (at_origin and seconds > _RESTART_S and length + turn > 1e-6)
    )


@inner
def _follow_pose(tracker: OdometryTracker, pose: Array, seconds: float) -> tuple[float, float, float]:
    """The step of the followed source. A pose that jumps is followed only if the next one continues it."""
    at_origin = abs(pose[0]) + abs(pose[1]) + abs(pose[2]) < 1e-6
    step, after_jump = _step(tracker.followed, pose), tracker.jumped
    tracker.jumped = _is_jump(tracker, step, seconds, at_origin)
    if after_jump and tracker.jumped:
        step = _step(tracker.previous, pose)
        tracker.jumped = _is_jump(tracker, step, seconds, at_origin)
    elif after_jump:
        tracker.returns += 1
    tracker.lengths[0], tracker.lengths[1] = math.hypot(step[0], step[1]), tracker.lengths[0]
    tracker.turns[0], tracker.turns[1] = abs(step[2]), tracker.turns[0]
    if tracker.jumped:
        tracker.jumps += 1
        guess = min(seconds, _LONGEST_GUESS_S)
        step = (tracker.speeds[0] * guess, tracker.speeds[1] * guess, tracker.speeds[2] * guess)
        advance_pose(tracker.followed, step[0], step[1], step[2])
    else:
        for i in range(3):
            tracker.followed[i] = pose[i]
    return step


@inner
def _watch_twist(tracker: OdometryTracker, values: Array, seconds: float) -> None:
    """Turn to the twist while the position or the yaw is stuck, and back once both move."""
    parked = values[0] == tracker.previous[0] and values[1] == tracker.previous[1]
    straight = values[2] == tracker.previous[2]
    stuck = (parked and abs(values[3]) > _MOVING_M_PER_S) or (straight and abs(values[4]) > _TURNING_RAD_PER_S)
    tracker.stuck_for = tracker.stuck_for + min(seconds, _STUCK_S / 2) if stuck else 0.0
    tracker.uses_twist = tracker.stuck_for > _STUCK_S or (tracker.uses_twist and (parked or straight))
    tracker.yaw_has_changed |= not straight


@inner
def take_odometry(tracker: OdometryTracker, event: Event, timeout: float, lag: float, out: Motion) -> None:
    """Fill `out`, which is zero, with the motion since the last message."""
    values, seconds = event.values, event.time - tracker.time
    tracker.time = event.time
    if seconds == math.inf:
        for i in range(3):
            tracker.followed[i] = tracker.previous[i] = values[i]
        return
    step, used_twist = _follow_pose(tracker, values, seconds), tracker.uses_twist
    _watch_twist(tracker, values, seconds)
    for i in range(3):
        tracker.previous[i] = values[i]
    guess = min(seconds, _LONGEST_GUESS_S)
    if tracker.uses_twist or used_twist:
        step = (values[3] * guess, 0.0, values[4] * guess)
        tracker.twist_steps += 1
    out.forward, out.left, out.turn = step
    tracker.travelled += math.hypot(out.forward, out.left) + abs(out.turn)
    tracker.sideways += abs(out.left)
    tracker.lacks_yaw = tracker.sideways > _YAWLESS_M and not (tracker.yaw_has_changed or tracker.uses_twist)

    speeds = tracker.speeds
    speed, turn_rate = speeds[0], speeds[2]
    if tracker.jumped:
        out.unseen_distance = out.unseen_turn = _JUMP_VARIANCE * guess * guess
    else:
        # Odometry that runs ahead, as commanded speeds do, is smoothed by as much as it leads.
        for i in range(3):
            speeds[i] += (step[i] - speeds[i] * seconds) / (seconds + max(_SPEED_SMOOTHING_S, -lag))
    out.forward_speed, out.left_speed = speeds[0], speeds[1]
    out.speed_change, out.turn_rate_change = speeds[0] - speed, speeds[2] - turn_rate
    tracker.top_speed = max(abs(speeds[0]), tracker.top_speed * (1 - guess / _SPEED_MEMORY_S))
    length = abs(out.forward) + abs(out.left)
    if seconds > timeout and length + abs(out.turn) > 0:
        out.unseen_distance += (_UNSEEN_ERROR * max(tracker.top_speed * seconds, length)) ** 2
        out.unseen_turn += min(_UNSEEN_DRIFT * seconds, 1.0) ** 2


@inner
def part_of(whole: Motion, share: float, seconds: float, out: Motion) -> None:
    out.seconds, out.forward_speed, out.left_speed = seconds, whole.forward_speed, whole.left_speed
    out.forward, out.left, out.turn = share * whole.forward, share * whole.left, share * whole.turn
    out.speed_change, out.turn_rate_change = share * whole.speed_change, share * whole.turn_rate_change
    out.unseen_distance, out.unseen_turn = share * whole.unseen_distance, share * whole.unseen_turn
