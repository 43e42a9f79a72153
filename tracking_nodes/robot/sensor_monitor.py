"""Monitors a robot's own sensors for its guard: odometry, switches, `scan`, `sonar`, and the ranges' delay."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.clocks import StampCheck
from tracking_nodes.core.component import Component
from tracking_nodes.core.frames import FrameTree
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.latest import InputSettings
from tracking_nodes.core.records import Command, Flag, Odometry, PoseEstimate, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import RangeDifferences
from tracking_nodes.robot.collision_avoidance import Hazard, Limits
from tracking_nodes.robot.messages import TIMED_OUT_DESCRIPTION, TIMED_OUT_TOPIC, PioneerStatus, Scan, SonarRange
from tracking_nodes.robot.motion_check import MotionCheck
from tracking_nodes.robot.pose_check import PoseCheck
from tracking_nodes.robot.proximity import Proximity

SENSORS = ("odom", "pioneer_status", "scan", "sonar")
_SHARED_TOPIC_TIMEOUTS = 4
"""Sensors that share a topic take turns, so each may be silent for this many timeouts."""
_MOST_FRAMES = 128
_LATE_RANGES = 2
"""In a row. A filter may take a steady delay for a clock offset, and so follow where the robot used to be."""
_CONFIRMING_ROUNDS, _ROUND_S = 3, 0.9
"""Of ranges, after the robot may have moved unseen. No filter can know how far it went before they have come."""


@dataclass(frozen=True)
class MonitorSettings(Limits, InputSettings):
    max_heading_sigma: float = setting(0.6, "rad", "with a less certain heading the robot only creeps", low=0.001)
    check_pose: bool = setting(True, "", "creep after the pose has strayed from the odometry")
    sensor_timeout: float = setting(
        0.5, "s", "a sensor that was heard stops the robot when it is this late or silent", low=0.05, high=5
    )
    required_sensors: tuple[str, ...] = setting((), "", "the robot also waits until these are heard", choices=SENSORS)
    motion_timeout: float = setting(
        0.5, "s", "commanded motion that `odom` does not show for this long stops the robot", low=0.1, high=5
    )


class _Heartbeat:
    """When each sensor on a topic last measured."""

    def __init__(self, topic: str, guard: Component[Any]) -> None:
        self._topic, self._timeout = topic, guard.settings.sensor_timeout
        self._stamps = StampCheck(topic, guard.health, self._timeout, guard.settings.clock_offset(topic))
        self.expected = topic in guard.settings.required_sensors
        self._times: dict[str, float] = {}
        self._newest = self._arrival = -math.inf

    def delay(self, stamp: float, now: float) -> float | None:
        """The age of a message that has just arrived; None if it is too old or from the future."""
        self._follow_clock(now)
        self.expected, self._arrival = True, now
        time = self._stamps.on_our_clock(stamp, now)
        return None if time is None or self._stamps.problem else now - time

    def beat(self, time: float, frame: str = "") -> None:
        self._newest = max(self._newest, time)
        if frame in self._times or len(self._times) < _MOST_FRAMES:
            self._times[frame] = time

    def problem(self, now: float) -> str:
        if not self.expected:
            return ""
        self._follow_clock(now)
        if now - self._newest > self._timeout:
            return (now - self._arrival <= self._timeout and self._stamps.problem) or f"no fresh {self._topic}"
        if now - min(self._times.values()) > _SHARED_TOPIC_TIMEOUTS * self._timeout:
            return f"no fresh {self._topic} from '{min(self._times, key=self._times.__getitem__)}'"
        return ""

    def _follow_clock(self, now: float) -> None:
        if now < self._arrival:
            self._times = dict.fromkeys(self._times, -math.inf)
            self._newest = self._arrival = -math.inf


class SensorMonitor:
    """Declares its inputs on a guard with `MonitorSettings`. Each is used from the moment that it is first heard."""

    def __init__(
        self, guard: Component[Any], tree: FrameTree, on_rays: Callable[[str, complex, Array, Array, float], object]
    ) -> None:
        self._guard, settings = guard, guard.settings
        self.motion = MotionCheck(settings.motion_timeout, settings.command_timeout)
        self.pose_check = PoseCheck(settings.max_heading_sigma)
        farthest = max(each.stopping_distance(settings.max_speed) for each in settings.margins())
        horizon = farthest + settings.margins()[0].radius + settings.max_speed * settings.sensor_timeout
        self.proximity = Proximity(tree, guard.health, settings, horizon, on_rays)
        self.proximity.base_frame = guard.frame("base_link")
        self._beats = {topic: _Heartbeat(topic, guard) for topic in SENSORS}
        self._range_stamps = StampCheck(
            "ranges", guard.health, settings.sensor_timeout, settings.clock_offset("ranges")
        )
        self._late_ranges = self._rounds_needed = 0
        self._last_round: float | None = None
        self.switched_off = ""
        self._last_reading = 0.0
        self._sent = Command(0.0, 0.0, 0.0)
        guard.input("odom", Odometry, "must show the commanded motion", self._on_odometry, expected=False)
        guard.input("pioneer_status", PioneerStatus, "motors, stalls and bumpers", self._on_status, expected=False)
        guard.input(TIMED_OUT_TOPIC, Flag, TIMED_OUT_DESCRIPTION, self._on_timed_out, latched=True)
        guard.input("scan", Scan, "obstacles, by laser", self._on_scan, expected=False)
        guard.input("sonar", SonarRange, "obstacles; one frame for each transducer", self._on_sonar, expected=False)
        if settings.require_pose:
            guard.input("ranges", Ranges, "only their delay is read", self._on_ranges, expected=False)
            guard.input("tdoa", RangeDifferences, "as `ranges`", self._on_ranges, expected=False)

    def on_sent(self, sent: Command) -> None:
        self.motion.on_sent(self._sent, sent)
        self._sent = sent

    def on_pose(self, pose: PoseEstimate, age: float) -> None:
        """Takes a pose whose position is certain."""
        now = self._guard.now
        if not self._rounds_needed:
            self.motion.on_located(pose.pose, now)
        # Without ranges the pose follows the odometry, which confirms nothing.
        if self.pose_check.doubt and self._last_round is not None and now - self._last_round > 2 * _ROUND_S:
            self.pose_check.restart()
        elif self._guard.settings.check_pose and self.motion.has_odometry and not self._inputs_fail():
            self.pose_check.compare(pose, self.motion.pose_at(now - age), now)

    def problem(self) -> str:
        """What is wrong with the sensors; empty if nothing is."""
        for beat in self._beats.values():
            if beat.expected and (problem := beat.problem(self._guard.now)):
                return problem
        if self._late_ranges >= _LATE_RANGES:
            return self._range_stamps.problem
        if self._rounds_needed and not self.motion.is_blind:
            return "the odometry failed, and ranges have not yet confirmed the pose"
        return ""

    def doubts_pose(self) -> bool:
        """Whether its covariance may not cover its error."""
        if failing := self._inputs_fail():
            self.pose_check.restart()
        return failing or bool(self.pose_check.doubt and not self.pose_check.is_steady)

    def _inputs_fail(self) -> bool:
        odometry_failed = self.motion.is_blind or bool(self._beats["odom"].problem(self._guard.now))
        return odometry_failed or self._rounds_needed > 0 or self._late_ranges >= _LATE_RANGES

    def hazards(self) -> list[Hazard]:
        return list(self.proximity.hazards(self.motion.pose_at(self._guard.now))) if self.proximity.has_sensors else []

    def reading_age(self) -> float:
        """Seconds since `scan` or `sonar` last measured."""
        return min(max(self._guard.now - self._last_reading, 0.0), self._guard.settings.sensor_timeout)

    def _on_timed_out(self, flag: Flag) -> None:
        self.motion.base_timed_out = flag.value

    def _on_odometry(self, odometry: Odometry) -> None:
        beat, now = self._beats["odom"], self._guard.now
        if (delay := beat.delay(odometry.time, now)) is None:
            return
        if not math.isfinite(odometry.x + odometry.y):
            self._guard.health.count("not finite on odom")
            return
        if not math.isfinite(odometry.yaw):  # an orientation that was left empty
            odometry = Odometry(odometry.time, odometry.x, odometry.y, 0.0, odometry.v, odometry.w)
        beat.beat(now - delay)
        self.proximity.base_frame = odometry.child_frame or self.proximity.base_frame
        if self.motion.on_odometry(odometry, now - delay, self._sent) and self._last_round is not None:
            self._rounds_needed = _CONFIRMING_ROUNDS

    def _on_status(self, status: PioneerStatus) -> None:
        beat, now = self._beats["pioneer_status"], self._guard.now
        if (delay := beat.delay(status.time, now)) is not None:
            beat.beat(now - delay)
            motors = "" if status.motors_enabled else "the motors are off"
            self.switched_off = "the robot's stop button is down" if status.emergency_stop else motors
            self.motion.on_status(status)

    def _on_scan(self, scan: Scan) -> None:
        self._on_obstacle_reading("scan", scan, self.proximity.on_scan)

    def _on_sonar(self, reading: SonarRange) -> None:
        self._on_obstacle_reading("sonar", reading, self.proximity.on_sonar)

    def _on_obstacle_reading(self, topic: str, reading: Scan | SonarRange, keep: Any) -> None:
        beat, now = self._beats[topic], self._guard.now
        if (delay := beat.delay(reading.time, now)) is None:
            return
        if keep(reading, self.motion.pose_at(now - delay)):
            self._last_reading = now - delay
            beat.beat(now - delay, reading.frame)
        else:
            self._guard.health.count(f"no measurement on {topic}")

    def _on_ranges(self, ranges: Ranges | RangeDifferences) -> None:
        """Stamps that are ahead cannot be a delay, and are the filter's to allow for."""
        now, offset = self._guard.now, self._guard.settings.clock_offset("ranges")
        self._range_stamps.on_our_clock(min(ranges.time, now + offset), now)
        self._late_ranges = self._late_ranges + 1 if self._range_stamps.problem else 0
        if not self._late_ranges and (self._last_round is None or abs(now - self._last_round) >= _ROUND_S):
            self._last_round, self._rounds_needed = now, max(0, self._rounds_needed - 1)
