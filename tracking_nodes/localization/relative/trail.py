"""Where odometry says that the anchors were."""

from bisect import bisect_right

from tracking_nodes.core.geometry import Pose, between, compose
from tracking_nodes.core.health import Health


class OdometryTrail:
    """The recent poses by odometry. Where it jumps, as when its driver restarts, the trail goes on unbroken."""

    _FASTEST = 10.0
    """In m/s and in rad/s: beyond what a robot does that follows anything."""
    _SHORTEST_STEP_S = 0.05

    def __init__(self, kept_s: float, health: Health) -> None:
        self._kept_s, self._health = kept_s, health
        self.times: list[float] = []
        self._poses: list[Pose] = []
        self._given: Pose = (0.0, 0.0, 0.0)

    def add(self, time: float, given: Pose) -> None:
        step, self._given = between(self._given, given), given
        if self.times and max(map(abs, step)) > self._FASTEST * max(time - self.times[-1], self._SHORTEST_STEP_S):
            self._health.count("odometry jumps")
            step = (0.0, 0.0, 0.0)
        self._poses.append(compose(self._poses[-1], step) if self.times else given)
        self.times.append(time)
        if self.times[len(self.times) // 2] < time - self._kept_s:
            del self._poses[: len(self.times) // 2], self.times[: len(self.times) // 2]

    def at(self, time: float, timeout: float) -> Pose | None:
        """None where it was silent for longer than `timeout`."""
        after = bisect_right(self.times, time)
        if after and self.times[after - 1] == time:
            return self._poses[after - 1]
        if after in (0, len(self.times)) or (span := self.times[after] - self.times[after - 1]) > timeout:
            return None
        share, (x, y, turn) = (time - self.times[after - 1]) / span, between(*self._poses[after - 1 : after + 1])
        return compose(self._poses[after - 1], (share * x, share * y, share * turn))
