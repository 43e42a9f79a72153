"""Detects commanded motion that does not happen, from the odometry, the stall flags and the bumpers."""

import math
from dataclasses import dataclass

from tracking_nodes.core.geometry import Pose, between, clip, compose, drive, wrap
from tracking_nodes.core.records import Command, Odometry
from tracking_nodes.robot.messages import PioneerStatus

FORWARDS, BACKWARDS = 1, -1
_ORIGIN = (0.0, 0.0, 0.0)
_SHOWN_SHARE = 0.2
"""The odometry must show at least this share of the commanded motion."""
_JITTER_SHARE = 0.08
"""Of an axis's tolerance: less motion than this is taken for the encoders' jitter."""
_FASTEST_M_PER_S = 3.0
"""A longer step is odometry that has restarted."""
_LONGEST_FORECAST_S = 0.5
_SETTLING_S = 2.0
"""For the robot to brake, and for any localizer to show how far it went."""
_BETWEEN_RETRIES_M = 0.25
"""That the odometry must show, which proves its encoders."""
_STALLED, _NOT_SHOWN = "a wheel is stalled", "the odometry does not show the commanded motion"


@dataclass
class _Axis:
    """Speed or turn rate. Commands under `least` may be rounded away, and those over `most` cut by the base."""

    least: float
    most: float
    tolerance: float
    wanted: float = 0.0
    shown: float = 0.0
    duration: float = 0.0

    def restart(self) -> None:
        self.wanted = self.shown = self.duration = 0.0

    def has_failed(self, commanded: float, step: float, elapsed: float, timeout: float) -> bool:
        """The sums are signed, so that neither jitter nor a dithering command adds up."""
        wanted = clip(commanded, self.most) * elapsed
        self.shown += step
        if abs(step) > _SHOWN_SHARE * abs(wanted) and abs(self.shown) > _JITTER_SHARE * self.tolerance:
            self.restart()
        elif abs(commanded) >= self.least:
            self.wanted, self.duration = self.wanted + wanted, self.duration + elapsed
        return abs(self.wanted) > self.tolerance and self.duration >= timeout - 1e-6


class MotionCheck:
    """Bars the direction in which the robot was stuck, until it is seen to move or a person clears it.

    Trying again by itself would take a robot with dead encoders across the room, one blind step at a time. So
    it tries once, and only if the pose shows that the robot stood, as it does when commands were lost on their way.
    """

    def __init__(self, timeout: float, command_timeout: float) -> None:
        self.pose = _ORIGIN
        """Dead reckoning without jumps: by the odometry, or by the commands until that is heard."""
        self.base_timed_out = False
        """Whether the base says that it has no fresh command."""
        self._timeout, self._command_timeout = timeout, command_timeout
        self._pose_time, self._rates = 0.0, (0.0, 0.0)
        self._commanded_from = self._last_judged = -math.inf
        self._located: Pose | None = None
        self._located_before: Pose | None = None
        """Where the localizer had the robot before any motion was missed."""
        self._missed = (0.0, 0.0, 0.0)
        """The time, the distance and the turn."""
        self._until_retry = 0.0
        self._last: Odometry | None = None
        self._direction = FORWARDS
        self._stall_direction = 0
        self._bumpers: dict[int, str] = {}
        self.clear()

    def clear(self) -> None:
        self._axes = _Axis(least=0.005, most=0.5, tolerance=0.05), _Axis(least=0.05, most=1.0, tolerance=0.3)
        self._stuck: dict[int, str] = {}
        self._moved = _ORIGIN
        """Since it became stuck."""
        self._turn_failed = False

    @property
    def has_odometry(self) -> bool:
        return self._last is not None

    @property
    def is_blind(self) -> bool:
        """Whether the robot may have moved without the odometry's knowing."""
        return _NOT_SHOWN in self._stuck.values()

    @property
    def barred(self) -> dict[int, str]:
        """Why it may not go `FORWARDS` or `BACKWARDS`. While one is barred it may not turn either."""
        stall = {self._stall_direction: _STALLED} if self._stall_direction else {}
        return self._stuck | stall | self._bumpers

    def pose_at(self, time: float) -> Pose:
        """The dead-reckoned pose, carried to a time nearby at the commanded speeds."""
        ahead = clip(time - self._pose_time, _LONGEST_FORECAST_S)
        return drive(self.pose, self._rates[0] * ahead, self._rates[1] * ahead) if ahead else self.pose

    def on_located(self, pose: Pose, now: float) -> None:
        """Takes a pose that does not rest on the odometry alone."""
        self._located, (time, distance, turn) = pose, self._missed
        if self.is_blind and self._until_retry <= 0 and self._located_before and now - time >= _SETTLING_S:
            moved, turned = math.dist(pose[:2], self._located_before[:2]), wrap(pose[2] - self._located_before[2])
            least = [each.tolerance for each in self._axes]
            if moved < max(distance, least[0]) / 2 and abs(turned) < max(turn, least[1]) / 2:
                self._until_retry = _BETWEEN_RETRIES_M
                self.clear()

    def on_sent(self, previous: Command, sent: Command) -> None:
        elapsed = sent.time - previous.time
        if not 0 <= elapsed <= self._command_timeout:
            self._commanded_from = sent.time
        if self._last is None:
            if 0 < elapsed < 1:
                self.pose = drive(self.pose, previous.v * elapsed, previous.w * elapsed)
            self._pose_time = sent.time
        self._rates = sent.v, sent.w
        if sent.v:
            self._direction = FORWARDS if sent.v > 0 else BACKWARDS

    def on_status(self, status: PioneerStatus) -> None:
        pressed = (FORWARDS, "front", status.front_bumpers), (BACKWARDS, "rear", status.rear_bumpers)
        self._bumpers = {way: f"a {side} bumper is pressed" for way, side, switches in pressed if switches}
        if not (status.motors_enabled and (status.left_stalled or status.right_stalled)):
            self._stall_direction = 0
        elif not self._stall_direction:
            # The flag falls as soon as the motors stop pushing.
            self._stall_direction = self._direction
            self._stick(_STALLED)

    def on_odometry(self, odometry: Odometry, time: float, sent: Command) -> bool:
        """`time` is its stamp on our clock. Returns whether the commanded motion has just been missed."""
        last = self._last or odometry
        if -self._timeout < (elapsed := odometry.time - last.time) < 0:  # out of order
            return False
        self._last, elapsed = odometry, max(elapsed, 0.0)
        step: Pose = between(last.pose, odometry.pose)
        if last.pose == odometry.pose == _ORIGIN and math.isfinite(odometry.v + odometry.w):
            step = odometry.v * elapsed, 0.0, odometry.w * elapsed  # some bases fill in only the twist
        if (distance := math.hypot(*step[:2])) <= _FASTEST_M_PER_S * max(elapsed, 0.05):
            self.pose = compose(self.pose, step)
            if self._until_retry > 0 and sent.v:
                self._until_retry -= math.copysign(distance, sent.v * step[0])
        self._pose_time = time
        if self._stuck:
            x, y, turn = self._moved = compose(self._moved, step)
            moved = turn if self._turn_failed else math.hypot(x, y)
            if abs(moved) > self._axes[self._turn_failed].tolerance / 2:
                self.clear()
        if self.base_timed_out or not self._commanded_from <= time <= sent.time + self._command_timeout:
            return False  # the base had no command to follow
        if abs(time - self._last_judged) > self._timeout + elapsed:
            for axis in self._axes:
                axis.restart()
        if not (self._stuck or self._axes[0].duration or self._axes[1].duration):
            self._located_before = self._located
        self._last_judged, elapsed = time, min(elapsed, self._timeout / 2)
        speed_failed = self._axes[0].has_failed(sent.v, math.copysign(distance, step[0]), elapsed, self._timeout)
        if failed := self._axes[1].has_failed(sent.w, step[2], elapsed, self._timeout) or speed_failed:
            self._missed = time, abs(self._axes[0].wanted), abs(self._axes[1].wanted)
            self._stick(_NOT_SHOWN)
            self._turn_failed = not speed_failed
        return failed

    def _stick(self, reason: str) -> None:
        self._stuck.setdefault(self._direction, reason)
        self._moved = _ORIGIN
        for axis in self._axes:
            axis.restart()
