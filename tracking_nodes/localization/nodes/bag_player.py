"""Plays a log to the live nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Motion, Odometry, PoseEstimate, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.localization.files.range_log import RangeLog, RangeLogSettings, read_range_log
from tracking_nodes.localization.log import EXTERNAL_POSE
from tracking_nodes.localization.sightings.records import Sightings

_SHORTEST_TICK_S, _LONGEST_TICK_S = 0.001, 0.02
_MOST_PER_TICK = 20
_TRUTH_AHEAD_S = 0.5


@dataclass(frozen=True)
class PlayedLog(RangeLogSettings):
    bag: str = setting("", "", "the bag or log folder to play", path=True)

    def read(self) -> RangeLog:
        if not self.bag:
            raise InputError("there is nothing to play; name a bag or a log folder with bag:=PATH")
        return read_range_log(Path(self.bag), self)


@dataclass(frozen=True)
class PlayerSettings(PlayedLog, SimulationSettings):
    pass


class BagPlayer(Component[PlayerSettings]):
    """Publishes one robot's measurements in their recorded order, on the log's clock. It never plays commands."""

    defaults = PlayerSettings()

    def __init__(self, settings: PlayerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        outputs = (
            self.output("odom", Odometry, "the log's odometry"),
            self.output("ranges", Ranges, "the log's ranges, also those that were `sensor_msgs/Range`"),
            self.output(TDOA_TOPIC, RangeDifferences, "the log's TDoA"),
            self.output("sightings", Sightings, "the log's sightings of landmarks"),
            self.output("initialpose", PoseEstimate, "poses that the operator gave"),
            self.output(EXTERNAL_POSE, PoseEstimate, "another localizer's poses"),
            self.output("imu", Motion, "the log's IMU, in the robot's axes if its mount is known"),
        )
        self._outputs: dict[str, Any] = {output.topic: output for output in outputs}
        self._truth = self.output("truth", Odometry, "the log's true poses, for the score")
        self._finish = self.finisher("the log is over")
        self._played = 0.0
        self._last_tick: float | None = None

    def start(self) -> None:
        log = self.settings.read()
        self.health.counts.update(log.health.counts)
        for key, message in log.health.warnings.items():
            self.health.warn(key, message)
        if log.imu_mount is not None:
            for axes in (("ax", "ay", "az"), ("wx", "wy", "wz")):
                turned = log.imu_mount[:3, :3] @ [log.imu[axis] for axis in axes]
                for axis, column in zip(axes, turned, strict=True):
                    log.imu[axis] = column
        self._events = _with_waits(log.events())
        self._due, self._topic, self._next = next(self._events)
        self._true_poses, self._true_poses_sent = log.truth, 0

        topics = log.odometry, log.ranges, log.tdoa, log.imu, log.poses
        arrivals = np.concatenate([rows["arrival"] for rows in topics])
        # Each change of topic takes a tick, since DDS keeps the order of messages only within a topic.
        changes = 2 * (len(arrivals) - max(map(len, topics))) + len(arrivals) / _MOST_PER_TICK
        self.every(float(np.clip(np.ptp(arrivals) / (2 * changes), _SHORTEST_TICK_S, _LONGEST_TICK_S)), self._tick)
        self.now = max(0.0, next(log.events())[0])

    def _tick(self) -> None:
        self._played += 0.0 if self._last_tick is None else max(0.0, self.now - self._last_tick)
        self._last_tick = self.now
        topic = self._topic
        for _ in range(_MOST_PER_TICK):
            if self._next is None or self._topic != topic or self._due > self._played:
                break
            self._outputs[topic](self._next)
            self._send_truth(self._next.time + _TRUTH_AHEAD_S)
            self._due, self._topic, self._next = next(self._events, (0.0, "", None))
            if self._next is None:
                self._finish("end of the log")

    def _send_truth(self, until: float) -> None:
        waiting = self._true_poses[self._true_poses_sent :][:_MOST_PER_TICK]
        for time, x, y, yaw, _ in waiting[waiting["time"] <= until].tolist():
            self._truth(Odometry(time, x, y, float(np.nan_to_num(yaw)), frame=MAP_FRAME))
            self._true_poses_sent += 1


def _with_waits(events: Iterator[tuple[float, str, Any]]) -> Iterator[tuple[float, str, Any]]:
    """Each record with the seconds of playing before it, which run on where the log's clock starts again."""
    played, previous = 0.0, None
    for arrival, topic, record in events:
        played += 0.0 if previous is None else max(0.0, arrival - previous)
        previous = arrival
        yield played, topic, record
