"""A simulated bearing sensor."""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial

from tracking_nodes.bearings.simulation import BearingSensorSettings, measure_bearing
from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Pose, largest_sigma, wrap
from tracking_nodes.core.latest import is_finite
from tracking_nodes.core.records import Bearing, Odometry, PoseEstimate
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings

_TOLERANCE_S = 1e-3
_KEPT_TRUTHS = 50


@dataclass(frozen=True)
class SensorSettings(BearingSensorSettings, SimulationSettings):
    bearing_period: float = setting(
        0.5, "s", "time between measurements; each waits for the next pose", low=0.01, high=3600
    )
    bearing_delay: float = setting(0.0, "s", "each bearing is held back for a random time up to this", low=0, high=60)


class BearingSensor(Component[SensorSettings]):
    """Measures between true poses, and reports with the pose that its robot believes, as a real one would."""

    defaults = SensorSettings()

    def __init__(self, settings: SensorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._random = self.random(settings.seed)
        self._own, self._target = deque[Odometry](maxlen=_KEPT_TRUTHS), deque[Odometry](maxlen=_KEPT_TRUTHS)
        self._waiting = deque[PoseEstimate](maxlen=_KEPT_TRUTHS)
        self._held: list[tuple[float, Bearing]] = []
        self._last_measured: float | None = None
        self._bearings = self.output("/bearings", Bearing, "one for each measurement, missed detections included")
        self.input("pose", PoseEstimate, "the pose to report with", self._on_pose)
        self.input("truth", Odometry, "the sensor's true pose", partial(self._on_truth, self._own))
        self.input("target_truth", Odometry, "the target's true pose", partial(self._on_truth, self._target))
        if settings.bearing_delay:
            self.every(settings.bearing_delay / 10, self._release)

    def _on_pose(self, pose: PoseEstimate) -> None:
        if not (is_finite(pose) and pose.covariance[2, 2] >= 0):
            self.health.count("not finite on pose")
        elif self._last_measured is None or pose.time < self._last_measured - 1:
            self._last_measured = pose.time
            self._waiting.clear()
            self._held.clear()
        elif pose.time >= self._last_measured + self.settings.bearing_period - _TOLERANCE_S:
            self._last_measured = pose.time
            self._waiting.append(pose)
            self._measure()

    def _on_truth(self, truths: deque[Odometry], truth: Odometry) -> None:
        if not math.isfinite(truth.time + truth.x + truth.y + truth.yaw):
            self.health.count("truth not finite")
            return
        if truths and truth.time < truths[-1].time:
            truths.clear()
        truths.append(truth)
        self._measure()

    def _measure(self) -> None:
        """The three topics come in any order, so a measurement waits until both truths have reached its time."""
        while self._waiting:
            pose = self._waiting[0]
            own, target = _pose_at(self._own, pose.time), _pose_at(self._target, pose.time)
            if own is None or target is None:
                break
            self._waiting.popleft()
            angle = measure_bearing(own, target[:2], self.settings, self._random)
            sigmas = self.settings.bearing_sigma, largest_sigma(pose.covariance), math.sqrt(pose.covariance[2, 2])
            bearing = Bearing(pose.time, self.namespace or self.name, *pose.pose, angle or 0.0, *sigmas, angle is None)
            self._held.append((self.now + self._random.uniform(0, self.settings.bearing_delay), bearing))
        self._release()

    def _release(self) -> None:
        due = [bearing for time, bearing in self._held if time <= self.now]
        self._held = [(time, bearing) for time, bearing in self._held if time > self.now]
        for bearing in due:
            self._bearings(bearing)


def _pose_at(truths: deque[Odometry], time: float) -> Pose | None:
    """Interpolated; None until a truth of that time or later has come."""
    if not truths or truths[-1].time < time - _TOLERANCE_S:
        return None
    after = truths[-1]
    for before in reversed(truths):
        if before.time <= time:
            share = (time - before.time) / (after.time - before.time) if after.time > before.time else 0.0
            x, y = before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
            return x, y, before.yaw + share * wrap(after.yaw - before.yaw)
        after = before
    return after.pose
