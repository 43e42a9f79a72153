"""Lets the node that keeps simulated time wait for the run's other processes."""

import time
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from tracking_nodes.core.message_fields import fill_stamp, seconds

PROGRESS_SUFFIX = "/_reached"
_REPEAT_S = 0.5
_GONE_S = 10.0
"""A process that is silent this long is taken for dead, until it reports again."""
_ROUNDING_S = 1e-6


def _topic(node: Node) -> str:
    return f"{node.resolve_topic_name('/clock')}{PROGRESS_SUFFIX}"


class ProgressReporter:
    """Tells up to which simulated time this process has done its work. It publishes only once someone listens."""

    def __init__(self, node: Node) -> None:
        self._node, self._topic = node, _topic(node)
        self._publisher: Any = None
        self._reported, self._repeat_at = 0, 0.0

    @property
    def has_news(self) -> bool:
        return self._publisher is not None and self._node.get_clock().now().nanoseconds != self._reported

    def report(self) -> None:
        """Call it when no callback waits."""
        if not self.has_news and time.monotonic() < self._repeat_at:
            return
        self._repeat_at = time.monotonic() + _REPEAT_S
        if self._publisher is None and self._node.count_subscribers(self._topic):
            self._publisher = self._node.create_publisher(Header, self._topic, 1)
        if self._publisher is not None:
            self._reported = self._node.get_clock().now().nanoseconds
            message = Header(frame_id=self._node.get_fully_qualified_name())
            fill_stamp(message.stamp, self._reported / 1e9)
            self._publisher.publish(message)


class Progress:
    """What the other processes have reported."""

    def __init__(self, node: Node) -> None:
        self._reports: dict[str, tuple[float, float]] = {}
        node.create_subscription(Header, _topic(node), self._on_report, 100)

    def _on_report(self, message: Header) -> None:
        self._reports[message.frame_id] = seconds(message.stamp), time.monotonic()

    def lag_behind(self, now: float) -> bool:
        """Whether one of them has not reached that simulated time."""
        alive_since = time.monotonic() - _GONE_S
        return any(reached < now - _ROUNDING_S and heard > alive_since for reached, heard in self._reports.values())
