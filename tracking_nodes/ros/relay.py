"""A node that passes records between DDS and its parent process, which may lack the ROS environment."""

import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from tracking_nodes.core.codecs import Codec, codec_for_record
from tracking_nodes.ros.exiting import leave_dds_and_exit
from tracking_nodes.ros.shell import PUBLISHING, SUBSCRIBING, message_class, new_message

_WAIT_S = 0.02


def main(descriptor: str) -> None:
    """The parent first sends the record type of each topic, then pairs of topic and record to publish.

    It is sent each record that is heard, and each set of topics that have gained a publisher. It closes to end this.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = Connection(int(descriptor))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    # The fewer endpoints it has, the sooner it is discovered over a bad link.
    node = rclpy.create_node(f"relay_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    publishers: dict[str, Any] = {}
    published: set[str] = set()

    def listen(topic: str, codec: Codec) -> None:
        node.create_subscription(
            message_class(codec.ros_type), topic, lambda message: parent.send(codec.decode(message, 0.0)), SUBSCRIBING
        )

    with suppress(EOFError, ConnectionError):
        for topic, record_type in parent.recv().items():
            listen(topic, codec_for_record(record_type))
        while True:
            while parent.poll():
                topic, record = parent.recv()
                codec = codec_for_record(type(record))
                if topic not in publishers:
                    publishers[topic] = node.create_publisher(message_class(codec.ros_type), topic, PUBLISHING)
                publishers[topic].publish(codec.encode(record, new_message))
            rclpy.spin_once(node, timeout_sec=_WAIT_S)
            names = {name for name, _ in node.get_topic_names_and_types()} - published
            if found := {name for name in names if node.count_publishers(name)}:
                published |= found
                parent.send(found)
    leave_dds_and_exit([node], 0)
