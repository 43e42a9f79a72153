"""The shell of a `GraphComponent`, and its `Graph` over rclpy.

The graph's subscriptions are in no executor. Their owner takes from them when it wants to, so a message that is
overwritten unread never wakes Python.
"""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.exceptions import NameValidationException
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import R
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.graph import GraphComponent, LiveSetting
from tracking_nodes.ros.shell import PUBLISHING, Shell, message_class, new_message
from tracking_nodes.ros.utilities import full_name, node_of

_TIMEOUT_S = 8.0
_ASK_AGAIN_S = 1.0
"""A new client's first request may be answered before the reply's path is matched."""
_POLL_S = 0.02
_WORKERS = 8


class GraphShell(Shell):
    component: GraphComponent[Any]

    def __init__(self, *arguments: Any, **node_options: Any) -> None:
        # It must go on when a simulation's clock stands.
        wall_time = Parameter("use_sim_time", value=False)
        super().__init__(*arguments, parameter_overrides=[wall_time], **node_options)
        self._graph = RosGraph(self)
        self.component.join(self._graph)

    def stop(self) -> None:
        super().stop()
        self._graph.close()

    def destroy_node(self) -> None:
        self._graph.node.destroy_node()
        super().destroy_node()


class RosGraph:
    """The whole domain, whatever the owner's namespace and remappings."""

    def __init__(self, owner: Node) -> None:
        self.node = Node(
            f"_{owner.get_name()}_graph_{os.getpid()}",
            context=owner.context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._workers = ThreadPoolExecutor(_WORKERS)
        self._clients: dict[str, tuple[Any, threading.Lock]] = {}
        self._making_client = threading.Lock()
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()
        self._workers.shutdown(cancel_futures=True)

    def nodes(self) -> list[str]:
        return [full_name(*each) for each in self.node.get_node_names_and_namespaces()]

    def topics(self) -> dict[str, list[str]]:
        return dict(self.node.get_topic_names_and_types())

    def publishers(self, topic: str) -> list[str]:
        return [node_of(each) for each in self.node.get_publishers_info_by_topic(topic)]

    def subscriptions(self, node: str) -> dict[str, list[str]]:
        namespace, _, name = node.rpartition("/")
        try:
            return dict(self.node.get_subscriber_names_and_types_by_node(name, namespace or "/"))
        except NodeNameNonExistentError:
            return {}

    def reader(self, topic: str, record_type: type[R], depth: int, latched: bool = False) -> Callable[[], list[R]]:
        from tracking_nodes.files.message_types import deserialize  # which other nodes need not load

        codec = codec_for_record(record_type)
        kind = message_class(codec.ros_type)
        quality = (
            QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            if latched
            else QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        )
        handle = self.node.create_subscription(kind, topic, lambda message: None, quality).handle

        def take() -> list[R]:
            records: list[R] = []
            for _ in range(depth):
                # What cannot be decoded is left out. The nodes that depend on the topic warn of it.
                with suppress(Exception):
                    if not (taken := handle.take_message(kind, True)):
                        break
                    # The bags' decoder takes a quarter of the time of rclpy's.
                    records.append(codec.decode(deserialize(taken[0], codec.ros_type), 0.0))
            return records

        return take

    def writer(self, topic: str, record_type: type[R]) -> Callable[[R], object]:
        codec = codec_for_record(record_type)
        try:
            publisher = self.node.create_publisher(message_class(codec.ros_type), topic, PUBLISHING)
        except (NameValidationException, ValueError):
            raise InputError(f"{topic!r} is no valid name for a topic") from None
        return lambda record: publisher.publish(codec.encode(record, new_message))

    def parameters(self, node: str, names: Sequence[str]) -> Future[dict[str, Any]]:
        return self._workers.submit(self._values, node, names)

    def live_settings(self, node: str) -> Future[list[LiveSetting]]:
        return self._workers.submit(self._live_settings, node)

    def set_parameter(self, node: str, name: str, value: Any) -> Future[None]:
        return self._workers.submit(self._set, node, name, value)

    def _values(self, node: str, names: Sequence[str]) -> dict[str, Any]:
        values = self._call(node, "get_parameters", GetParameters, names=list(names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=False))

    def _live_settings(self, node: str) -> list[LiveSetting]:
        names = self._call(node, "list_parameters", ListParameters).result.names
        described = self._call(node, "describe_parameters", DescribeParameters, names=names).descriptors
        # As `ros.parameters` declares them. ROS's own, such as `use_sim_time`, have a fixed type.
        live = [each for each in described if each.dynamic_typing and each.description and not each.read_only]
        values = self._values(node, [each.name for each in live]) if live else {}
        return [LiveSetting(one.name, values[one.name], one.description, one.additional_constraints) for one in live]

    def _set(self, node: str, name: str, value: Any) -> None:
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        for result in self._call(node, "set_parameters", SetParameters, parameters=parameters).results:
            if not result.successful:
                raise InputError(result.reason)

    def _call(self, node: str, service: str, kind: Any, **fields: Any) -> Any:
        """For requests that may safely be repeated."""
        with self._making_client:
            if (name := f"{node}/{service}") not in self._clients:
                self._clients[name] = self.node.create_client(kind, name), threading.Lock()
            client, in_use = self._clients[name]
        deadline, ask_at, asked = time.monotonic() + _TIMEOUT_S, 0.0, set()
        with in_use:
            while (now := time.monotonic()) < deadline:
                if now >= ask_at and client.service_is_ready():
                    asked.add(client.handle.send_request(kind.Request(**fields)))
                    ask_at = now + _ASK_AGAIN_S
                if self._closed.wait(_POLL_S):
                    break
                header, response = client.handle.take_response(kind.Response)
                if header is not None and header.request_id.sequence_number in asked:
                    return response
        raise InputError(f"{node} does not answer; check that it runs")
