"""A ROS node for tests that speaks in records."""

import time

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.ros.shell import LATCHED, PUBLISHING, SUBSCRIBING, message_class, new_message


class Probe:
    def __init__(self, domain):
        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def listen(self, topic, record_type, latched=False):
        """A list that fills while the probe spins."""
        codec, heard = codec_for_record(record_type), []
        self.node.create_subscription(
            message_class(codec.ros_type),
            topic,
            lambda message: heard.append(codec.decode(message, time.time())),
            LATCHED if latched else SUBSCRIBING,
        )
        return heard

    def talker(self, topic, record_type, quality=PUBLISHING):
        """A function that publishes a record."""
        codec = codec_for_record(record_type)
        publisher = self.node.create_publisher(message_class(codec.ros_type), topic, quality)
        return lambda record: publisher.publish(codec.encode(record, new_message))

    def spin_until(self, condition, timeout=90.0, meanwhile=lambda: None):
        """Spin until the condition holds, calling `meanwhile` about every 50 ms."""
        deadline, next_call = time.monotonic() + timeout, 0.0
        while not condition():
            assert time.monotonic() < deadline, "the condition was not met in time"
            if time.monotonic() >= next_call:
                next_call = time.monotonic() + 0.05
                meanwhile()
            self.executor.spin_once(timeout_sec=0.01)

    def spin(self, seconds, meanwhile=lambda: None):
        end = time.monotonic() + seconds
        self.spin_until(lambda: time.monotonic() >= end, seconds + 60, meanwhile)

    def call(self, service, service_type=Trigger, request=None):
        client = self.node.create_client(service_type, service)
        self.spin_until(client.service_is_ready)
        self.spin(0.2)  # the reply's path is matched a moment after the request's
        future = client.call_async(request or service_type.Request())
        self.spin_until(future.done)
        return future.result()

    def set_parameter(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(f"{node}/set_parameters", SetParameters, request).results[0]
