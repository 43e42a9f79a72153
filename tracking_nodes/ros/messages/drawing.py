"""The codec of RViz's markers."""

from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import fill_header
from tracking_nodes.core.records import Drawing, Shape


def _decode(message: Any, arrival: float) -> Drawing:
    shapes = []
    for marker in message.markers:
        points = np.array([(point.x, point.y, point.z) for point in marker.points]).reshape(-1, 3)
        colour = marker.color.r, marker.color.g, marker.color.b
        dots, pairs = marker.type == marker.SPHERE_LIST, marker.type == marker.LINE_LIST
        shapes.append(Shape(marker.ns, points, colour, marker.scale.x, dots, pairs))
    return Drawing(arrival, tuple(shapes))


def _fill(message: Any, record: Drawing, new: NewMessage) -> None:
    for shape in record.shapes:
        marker = new("visualization_msgs/msg/Marker")
        fill_header(marker.header, record.time)
        lines = marker.LINE_LIST if shape.pairs else marker.LINE_STRIP
        marker.ns, marker.type = shape.name, marker.SPHERE_LIST if shape.dots else lines
        marker.pose.orientation.w = marker.color.a = 1.0
        marker.scale.x = marker.scale.y = marker.scale.z = float(shape.width)
        marker.color.r, marker.color.g, marker.color.b = shape.colour
        for row in shape.points.astype(float).tolist():
            point = new("geometry_msgs/msg/Point")
            point.x, point.y, point.z = (*row, 0.0)[:3]
            marker.points.append(point)
        message.markers.append(marker)


CODECS = (Codec(Drawing, "visualization_msgs/msg/MarkerArray", _decode, _fill),)
