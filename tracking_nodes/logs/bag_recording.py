"""A run's own bag, read back for its report."""

from pathlib import Path

from rosbags.rosbag2 import Reader

from tracking_nodes.core.recording import Recording
from tracking_nodes.logs.codecs import codec_for_ros_type
from tracking_nodes.logs.message_types import typestore


def read_recording(bag: Path) -> Recording:
    """Every message that has a record, by topic."""
    recording = Recording()
    with Reader(bag) as reader:
        codecs = {each.msgtype: codec_for_ros_type(each.msgtype) for each in reader.connections}
        for connection, nanoseconds, data in reader.messages():
            if codec := codecs[connection.msgtype]:
                message = typestore().deserialize_cdr(data, connection.msgtype)
                recording[connection.topic].append(codec.decode(message, nanoseconds / 1e9))
    return recording
