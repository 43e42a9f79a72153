"""Reads the messages of a sensor that a user has added."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.columns import NUMBER, TIME
from tracking_nodes.files.tables import read_table
from tracking_nodes.localization.files.range_records import RangeLog
from tracking_nodes.localization.sensors import Sensor


def read_sensor(path: Path, log: RangeLog, sensor: Sensor) -> list[tuple[float, Any]]:
    """Its records, each with its place in the log's order of arrival.

    A bag has them on the sensor's topic. A log folder has TOPIC.csv, with a column for each field of the record.
    """
    arrived = _from_bag(path, log, sensor) if is_bag(path, "ranges.csv") else _from_table(path, log, sensor)
    others = np.concatenate([rows[["arrival", "order"]].astype("f8,i8") for rows in (log.odometry, log.ranges)])
    others = np.sort(others, order="f1")
    before = np.searchsorted(np.maximum.accumulate(others["f0"]), [arrival for arrival, _ in arrived])
    places = np.append(others["f1"], others["f1"][-1] + 1)[before] - 0.5
    return [(place, record) for place, (_, record) in zip(places.tolist(), arrived, strict=True)]


def _from_bag(path: Path, log: RangeLog, sensor: Sensor) -> list[tuple[float, Any]]:
    with Bag(path) as bag:
        own = f"{log.topics.get('ranges', [''])[0].rpartition('/')[0]}/{sensor.topic}"
        found = [topic for topic in bag.topics_of(sensor.record_type) if topic.endswith("/" + sensor.topic.lstrip("/"))]
        if own not in found and len(found) != 1:
            raise InputError(f"{path} has no topic {own}; record it, or leave its sensor out of sensors")
        codec, topic = codec_for_record(sensor.record_type), own if own in found else found[0]
        return [(arrival, codec.decode(message, arrival)) for _, arrival, message in bag.messages([topic])]


def _from_table(path: Path, log: RangeLog, sensor: Sensor) -> list[tuple[float, Any]]:
    fields = [field.name for field in dataclasses.fields(sensor.record_type) if field.default is dataclasses.MISSING]
    columns = dict.fromkeys(fields, NUMBER) | {"time": TIME}
    table = read_table(path / f"{sensor.topic.rpartition('/')[2]}.csv", columns, health=log.health)
    rows = zip(*(table[name].tolist() for name in fields), strict=True)
    records = [sensor.record_type(**dict(zip(fields, row, strict=True))) for row in rows]
    return [(record.time, record) for record in records]
