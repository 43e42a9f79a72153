"""The recorder's shell: it subscribes to whatever the graph holds and passes on the raw bytes."""

import time
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from tracking_nodes.ros.nodes.recorder import Recorder
from tracking_nodes.ros.progress import PROGRESS_SUFFIX
from tracking_nodes.ros.shell import Shell, message_class
from tracking_nodes.ros.utilities import steady_clock

_DISCOVERY_SHARE = 0.03
"""Of a core, once the run's time has begun. Listing the topics of twenty robots takes tens of milliseconds."""


class RecorderShell(Shell):
    component: Recorder

    def __init__(self, *arguments: Any, **node_options: Any) -> None:
        super().__init__(*arguments, **node_options)
        self._seen = set[str]()
        self._next_discovery = 0.0
        # Wall time, because simulated time does not start before the topics are found.
        self.create_timer(0.25, self._discover_and_flush, clock=steady_clock())

    def _discover_and_flush(self) -> None:
        self.component.flush()
        if time.monotonic() >= self._next_discovery or not self.component.now:
            began, known = time.thread_time(), len(self._seen)
            self._discover()
            if len(self._seen) == known:
                self._next_discovery = time.monotonic() + (time.thread_time() - began) / _DISCOVERY_SHARE

    def _discover(self) -> None:
        for topic, _ in self.get_topic_names_and_types():
            if topic in self._seen or topic.endswith(PROGRESS_SUFFIX) or not self.component.wants(topic):
                continue
            if not (publishers := self.get_publishers_info_by_topic(topic)):
                continue
            self._seen.add(topic)
            ros_type = publishers[0].topic_type
            try:
                message_type = message_class(ros_type)
            except (ImportError, AttributeError):
                self.component.health.warn(topic, f"{topic} is not recorded: {ros_type} is not installed here")
                continue
            offers = [each.qos_profile for each in publishers]
            reliable = all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers)
            latched = reliable and all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers)
            quality = QoSProfile(
                depth=1000,
                reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
                durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
            )
            record = partial(self._record, topic, ros_type, latched)
            try:
                self.create_subscription(message_type, topic, record, quality, raw=True)
            except Exception as error:  # DDS allows a process one type for each topic; rclpy's error has no public name
                if type(error).__name__ != "RCLError":
                    raise
                self.component.health.warn(topic, f"{topic} is not recorded: the run reads it as another type")

    def _record(self, topic: str, ros_type: str, latched: bool, data: bytes) -> None:
        self.set_time()
        self.component.write(topic, ros_type, data, latched)
