"""Reads the messages of a sensor that a user has added. Each is (arrival, topic, record)."""

import dataclasses
from typing import Any

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.files.bags import Bag
from tracking_nodes.files.columns import NUMBER, TIME
from tracking_nodes.files.folders import LogFolder
from tracking_nodes.files.tables import read_table
from tracking_nodes.localization.sensors import Sensor


def sensor_topics(bag: Bag, sensor: Sensor) -> list[str]:
    return [topic for topic in bag.topics_of(sensor.record_type) if topic.endswith("/" + sensor.topic.lstrip("/"))]


def sensor_in_bag(bag: Bag, namespace: str, sensor: Sensor) -> list[tuple[float, str, Any]]:
    own, found = f"{namespace}/{sensor.topic}", sensor_topics(bag, sensor)
    if own not in found and len(found) != 1:
        raise InputError(f"{bag.path} has no topic {own}; record it, or leave its sensor out of sensors")
    codec, topic = codec_for_record(sensor.record_type), own if own in found else found[0]
    return [(arrival, sensor.topic, codec.decode(message, arrival)) for _, arrival, message in bag.messages([topic])]


def sensor_in_folder(folder: LogFolder, sensor: Sensor) -> list[tuple[float, str, Any]]:
    """TOPIC.csv has a column for each field of the record."""
    fields = [field.name for field in dataclasses.fields(sensor.record_type) if field.default is dataclasses.MISSING]
    name = f"{sensor.topic.rpartition('/')[2]}.csv"
    columns = dict.fromkeys(fields, NUMBER) | {"time": TIME}
    table = folder.require(name, lambda file: read_table(file, columns, health=folder.health))
    rows = zip(*(table[name].tolist() for name in fields), strict=True)
    records = [sensor.record_type(**dict(zip(fields, row, strict=True))) for row in rows]
    return [(record.time, sensor.topic, record) for record in sorted(records, key=lambda record: record.time)]
