"""The rclpy node around a component: it converts messages, calls the component and publishes."""

import importlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_srvs.srv import Trigger

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import Component, Input, Output, Service
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.mismatches import undecodable
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.ros.any_type import TypeFinder
from tracking_nodes.ros.arguments import explained, unused_files
from tracking_nodes.ros.clock import SimulatedClock
from tracking_nodes.ros.connection_check import ConnectionCheck
from tracking_nodes.ros.parameters import accept_live_changes, declare_run_namespace, declare_settings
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


class Shell(Node):
    """Connects a component's topics, timers, services and settings to ROS."""

    def __init__(self, name: str, component_class: type[Component[Any]], **node_options: Any) -> None:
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
        self._job_signal = self.create_guard_condition(self._collect_jobs)
        keeps_time = isinstance(settings, SimulationSettings) and settings.publish_clock
        self.simulated_clock = SimulatedClock(self, component) if keeps_time else None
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
        if self.simulated_clock is None:
            self.component.now = self.get_clock().now().nanoseconds / 1e9

    def call(self, handler: Callable[[], object]) -> None:
        self.set_time()
        handler()

    def stop(self) -> None:
        """Let the component send its last messages."""
        self._stopped = True
        self.call(self.component.stop)
        self.component.publish_health()
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _advertise(self, output: Output[Any]) -> None:
        codec = codec_for_record(output.record_type)
        quality = LATCHED if output.latched else PUBLISHING
        publisher = self.create_publisher(message_class(codec.ros_type), output.topic, quality)
        output.send = lambda record: publisher.publish(codec.encode(record, new_message))

    def _subscribe(self, port: Input[Any]) -> None:
        codec = codec_for_record(port.record_type)
        self._subscribe_as(port, codec.ros_type, codec.decode)

    def _subscribe_as(self, port: Input[Any], ros_type: str, decode: Callable[[Any, float], Any]) -> None:
        """Takes bytes, because rclpy drops a message that it cannot decode without telling anyone."""
        message_type, topic = message_class(ros_type), self.resolve_topic_name(port.topic)

        def on_bytes(data: bytes) -> None:
            try:
                message = deserialize_message(data, message_type)
            except (RuntimeError, ValueError, MemoryError):
                self.component.health.count(f"undecodable on {topic}")
                self.component.health.warn(f"undecodable {topic}", undecodable(port, topic, ros_type))
                return
            self.set_time()
            self.component.receive(port, decode(message, self.component.now))

        quality = _SUBSCRIBING_LATCHED if port.latched else PUBLISHING if port.reliable else SUBSCRIBING
        self.create_subscription(message_type, port.topic, on_bytes, quality, raw=True)

    def _serve(self, service: Service, request: Any, response: Any) -> Any:
        self.set_time()
        try:
            response.message, response.success = service.handler(), True
        except InputError as refusal:
            response.message, response.success = str(refusal), False
        return response

    def _run_job(self, job: Callable[[], Any], done: Callable[[Any], object]) -> None:
        def hand_back(future: Future[Any]) -> None:
            if not future.cancelled() and not self._stopped:
                self._finished_jobs.put(lambda: done(future.result()))
                self._job_signal.trigger()

        self.component.jobs_running += 1
        self._worker.submit(job).add_done_callback(hand_back)

    def _collect_jobs(self) -> None:
        while not self._finished_jobs.empty():
            self.component.jobs_running -= 1
            self.call(self._finished_jobs.get())
