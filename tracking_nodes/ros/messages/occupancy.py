"""The codec of occupancy maps."""

import array
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import fill_header, fill_pose, pose_of
from tracking_nodes.core.occupancy import OccupancyMap, classify

_PERCENT = np.array([0, -1, 100], np.int8)
"""Of a free, an unknown and an occupied cell."""
_BYTES = np.arange(256)
_STATES = classify(np.where(_BYTES <= 100, _BYTES / 100, np.nan), free_thresh=0.25, occupied_thresh=0.65)
"""By the thresholds with which Nav2 saves a map."""


def _decode(message: Any, arrival: float) -> OccupancyMap:
    info, data = message.info, np.asarray(message.data, np.int8).view(np.uint8)
    whole = data.size == info.height * info.width
    cells = _STATES[data].reshape(info.height, info.width) if whole else np.empty((0, 0), np.uint8)
    resolution = float(f"{info.resolution:.7g}")  # it travels in single precision
    return OccupancyMap(cells, resolution, pose_of(info.origin), arrival, message.header.frame_id)


def _fill(message: Any, record: OccupancyMap, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.info.height, message.info.width = record.cells.shape
    message.info.resolution = float(record.resolution)
    fill_pose(message.info.origin, record.origin)
    data = _PERCENT[record.cells].ravel()
    message.data = array.array("b", data.tobytes()) if isinstance(message.data, array.array) else data


CODECS = (Codec(OccupancyMap, "nav_msgs/msg/OccupancyGrid", _decode, _fill),)
