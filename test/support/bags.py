"""Bags for tests, written by rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.records import Odometry, Range, Ranges
from tracking_nodes.files.bag_writer import empty_message
from tracking_nodes.files.message_types import ros1_typestore, typestore

BEACONS = {"1": (0.0, 0.0, 2.0), "2": (6.0, 0.0, 2.0), "3": (6.0, 5.0, 2.0), "4": (0.0, 5.0, 2.0)}
EPOCH = 1_700_000_000.0


def serialized(record, store=None, ros1=False):
    """The type and bytes of a record, or of a rosbags message."""
    store = store or (ros1_typestore() if ros1 else typestore())
    message = record
    if not hasattr(record, "__msgtype__"):
        message = codec_for_record(type(record)).encode(record, lambda name: empty_message(name, store))
    return message.__msgtype__, bytes(
        (store.serialize_ros1 if ros1 else store.serialize_cdr)(message, message.__msgtype__)
    )


def write_bag(path, entries, storage="mcap", compression=None, store=None):
    """Write (topic, arrival, record) entries in the order given. `storage` is mcap, sqlite3 or ros1."""
    ros1 = storage == "ros1"
    store = store or (ros1_typestore() if ros1 else typestore())
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression.upper()])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, arrival, record in entries:
            ros_type, data = serialized(record, store, ros1)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, ros_type, typestore=store)
            writer.write(connections[topic], int(arrival) * 10**9 + round(arrival % 1 * 1e9), data)
    return path


def drive(seconds=10.0, start=EPOCH, namespace=""):
    """Entries of a robot that circles among `BEACONS`: odometry and truth at 8 Hz, and a range after each."""
    random = np.random.default_rng(0)
    for step in range(round(seconds * 8)):
        time, turned = start + step / 8, step / 32
        x, y = np.sin(turned), 1 - np.cos(turned)
        yaw = (turned + np.pi) % (2 * np.pi) - np.pi
        yield f"{namespace}/odom", time, Odometry(time, x, y, yaw, 0.25, 0.25)
        yield f"{namespace}/truth", time, Odometry(time, x + 3, y + 1.5, yaw)
        beacon = str(step % 4 + 1)
        place = (3 + np.sin(turned + 1 / 64), 2.5 - np.cos(turned + 1 / 64), 0)
        distance = float(np.linalg.norm(np.subtract(BEACONS[beacon], place)) + random.normal(0, 0.02))
        yield f"{namespace}/ranges", time + 1 / 16, Ranges(time + 1 / 16, (Range(beacon, distance),))
