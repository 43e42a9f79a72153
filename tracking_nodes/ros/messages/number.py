"""The codec of `std_msgs/Float64`."""

from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.numbers import Number


def _fill(message: Any, record: Number, new: NewMessage) -> None:
    message.data = float(record.value)


# Not the usual one, since a bag's plain numbers may be anything, such as a radio's ranges.
CODECS = (Codec(Number, "std_msgs/msg/Float64", lambda message, arrival: Number(arrival, message.data), _fill, False),)
