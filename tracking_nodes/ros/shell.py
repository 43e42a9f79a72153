"""The rclpy node around a component: it converts messages, calls the component and publishes."""

import importlib
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from std_srvs.srv import Trigger

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import Component, Input, Output, Service
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.mismatches import undecodable
from tracking_nodes.core.records import Command
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.ros.any_type import TypeFinder
from tracking_nodes.ros.arguments import explained, unused_files
from tracking_nodes.ros.clock import SimulatedClock
from tracking_nodes.ros.connection_check import ConnectionCheck
from tracking_nodes.ros.local_topics import Inbox, LocalTopics
from tracking_nodes.ros.parameters import accept_live_changes, declare_run_namespace, declare_settings
from tracking_nodes.ros.queue_delay import QueueDelay
from tracking_nodes.ros.utilities import steady_clock

# A reliable publisher and a best-effort subscriber each match a peer of either kind.
PUBLISHING = QoSProfile(depth=100)
SUBSCRIBING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Deep, so that one publisher's kept message cannot push out another's unread.
_SUBSCRIBING_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@cache
def message_class(ros_type: str) -> Any:
    package, _, name = ros_type.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), name)


def new_message(ros_type: str) -> Any:
    return message_class(ros_type)()


def _quality(port: Input[Any]) -> QoSProfile:
    return _SUBSCRIBING_LATCHED if port.latched else PUBLISHING if port.reliable else SUBSCRIBING


class Shell(Node):
    """Connects a component's topics, timers, services and settings to ROS.

    Shells with the same `local` share their subscriptions, so their executor must leave out each one's `unserved`.
    """

    def __init__(
        self, name: str, component_class: type[Component[Any]], local: LocalTopics | None = None, **node_options: Any
    ) -> None:
        self._local, self._shares = local or LocalTopics(), local is not None
        self.unserved: set[Any] = set()
        arguments = node_options.get("cli_args") or []
        with explained(arguments):
            super().__init__(name, **node_options)
        settings = declare_settings(self, component_class.defaults, at_start := Health())
        self.run_namespace = declare_run_namespace(self)
        namespace = self.get_namespace().removeprefix(self.run_namespace)
        self.component = component = component_class(settings, self.get_name(), namespace)
        component.run_namespace = self.run_namespace
        component.health.log = self.get_logger().warning
        component.health.log_milestone = self.get_logger().info
        for key, warning in at_start.warnings.items():
            component.health.warn(key, warning)
        for path, warning in unused_files(arguments, self.get_fully_qualified_name(), name):
            component.health.warn(f"parameter file {path}", warning)
        component.run_job = self._run_job
        component.start()
        accept_live_changes(self, component)

        self._stopped = False
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._finished_jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._job_signal: Any = None
        keeps_time = isinstance(settings, SimulationSettings) and settings.publish_clock
        self.simulated_clock = SimulatedClock(self, component) if keeps_time else None
        self._is_simulated = keeps_time or bool(self.get_parameter("use_sim_time").value)
        for output in component.outputs:
            self._advertise(output)
        for port in component.inputs:
            if port.record_type is not AnyMessage:
                self._subscribe(port)
        self._type_finder = TypeFinder(self, component, self._subscribe_as)
        for service in component.services:
            self.create_service(Trigger, service.name, partial(self._serve, service))
        self._connection_check = ConnectionCheck(self, component)
        if not keeps_time:
            # Setting the computer's clock back would hold up a timer on ROS time, and with it every timeout.
            clock = None if self.get_parameter("use_sim_time").value else steady_clock()
            for period, handler in component.timers:
                self.create_timer(period, partial(self.call, handler), clock=clock)

    def set_time(self) -> None:
        self.component.now = self._time()

    def _time(self) -> float:
        return self.component.now if self.simulated_clock else float(self.get_clock().now().nanoseconds / 1e9)

    def call(self, handler: Callable[[], object]) -> None:
        self.set_time()
        self._local.turn(handler)

    def stop(self) -> None:
        """Let the component send its last messages."""
        self._stopped = True
        self._local.close()
        self.call(self.component.stop)
        self.component.publish_health()
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _advertise(self, output: Output[Any]) -> None:
        codec = codec_for_record(output.record_type)
        quality = LATCHED if output.latched else PUBLISHING
        publisher = self.create_publisher(message_class(codec.ros_type), output.topic, quality)
        readers = self._local.direct_readers(publisher.topic_name, output.record_type, self._is_simulated)

        def publish(record: Any) -> None:
            publisher.publish(codec.encode(record, new_message))

        def publish_echoed(record: Any) -> None:
            data = serialize_message(codec.encode(record, new_message))
            for inbox in readers:
                inbox.expect(data)
            publisher.publish(data)

        output.send = self._local.sender([] if output.latched else readers, publish, publish_echoed)

    def _subscribe(self, port: Input[Any]) -> None:
        """A reader that shares another's subscription still has one, so that the ROS graph shows it."""
        codec, topic = codec_for_record(port.record_type), self.resolve_topic_name(port.topic)
        key = topic, port.record_type, port.latched, port.reliable, self._is_simulated, bool(self.simulated_clock)
        if self._shares and key in self._local.inboxes:
            self._local.inboxes[key].readers.append((self.component, port))
            usual = _quality(port)
            quality = QoSProfile(depth=1, reliability=usual.reliability, durability=usual.durability)
            self.unserved.add(
                self.create_subscription(message_class(codec.ros_type), port.topic, lambda _: None, quality)
            )
            return
        inbox = self._local.inboxes[key] = self._subscribe_as(port, codec.ros_type, codec.decode)
        if self._shares and not (port.latched or port.reliable):
            self._local.direct_readers(topic, port.record_type, self._is_simulated).append(inbox)

    def _subscribe_as(self, port: Input[Any], ros_type: str, decode: Callable[[Any, float], Any]) -> Inbox:
        """Takes bytes, because rclpy drops a message that it cannot decode without telling anyone."""
        message_type, topic, inbox = message_class(ros_type), self.resolve_topic_name(port.topic), Inbox(self._time)
        inbox.readers.append((self.component, port))
        # A Twist has no stamp, so one that has waited in a queue would look fresh.
        queue = QueueDelay() if port.record_type is Command and not self._is_simulated else None

        def on_bytes(data: bytes, info: dict[str, int]) -> None:
            if inbox.echoes and inbox.is_echo(data):
                return
            try:
                message = deserialize_message(data, message_type)
            except (RuntimeError, ValueError, MemoryError):
                for component, each in inbox.readers:
                    component.health.count(f"undecodable on {topic}")
                    component.health.warn(f"undecodable {topic}", undecodable(each, topic, ros_type))
                return
            now = arrival = self._time()
            if queue:
                arrival -= queue.of(info["source_timestamp"] / 1e9, info["received_timestamp"] / 1e9, time.time())
            self._local.turn(inbox.hand, decode(message, arrival), now)

        self.create_subscription(message_type, port.topic, on_bytes, _quality(port), raw=True)
        return inbox

    def _serve(self, service: Service, request: Any, response: Any) -> Any:
        self.set_time()
        try:
            response.message, response.success = self._local.turn(service.handler), True
        except InputError as refusal:
            response.message, response.success = str(refusal), False
        return response

    def _run_job(self, job: Callable[[], Any], done: Callable[[Any], object]) -> None:
        def hand_back(future: Future[Any]) -> None:
            if not future.cancelled() and not self._stopped:
                self._finished_jobs.put(lambda: done(future.result()))
                self._job_signal.trigger()

        # Only now, since every entity adds to the cost of each wait.
        self._job_signal = self._job_signal or self.create_guard_condition(self._collect_jobs)
        self.component.jobs_running += 1
        self._worker.submit(job).add_done_callback(hand_back)

    def _collect_jobs(self) -> None:
        while not self._finished_jobs.empty():
            self.component.jobs_running -= 1
            self.call(self._finished_jobs.get())
