"""A new kind of measurement for the pose filter and the smoother: a compass whose mounting angle is calibrated.

    tracking replay LOG sensors:=examples/compass.py:compass

Live and in a bag it is a `std_msgs/Float64` on `compass`. In a log folder it is compass.csv, with `time,heading`.
"""

import math
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.codecs import Codec
from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN
from tracking_nodes.localization.sensors import Reading, Sensor


@dataclass(frozen=True)
class Heading:
    time: float
    heading: float


def _fill(message: Any, record: Heading, new: Any) -> None:
    message.data = record.heading


CODECS = (Codec(Heading, "std_msgs/msg/Float64", lambda message, arrival: Heading(arrival, message.data), _fill),)


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    """The reading is the yaw ψ plus the mount. The state has the vector (cos ψ, sin ψ), which is zero while unknown."""
    cos, sin = math.cos(values[0] - state[first]), math.sin(values[0] - state[first])
    along, across = cos * state[COS] + sin * state[SIN], cos * state[SIN] - sin * state[COS]
    if along < 0.5:  # first the vector must point this way at all: h = along = 1
        out.residual = 1 - along
        out.jacobian[COS], out.jacobian[SIN] = cos, sin
    else:  # then it has no part across that direction: h = across = 0
        out.residual = -across
        out.jacobian[COS], out.jacobian[SIN], out.jacobian[first] = -sin, cos, along


compass = Sensor(
    MeasurementModel("compass readings", linearize, parameters={"compass_mount_rad": 0.2}),
    topic="compass",
    record_type=Heading,
    read=lambda record: [Reading([record.heading], sigma=0.05)],
)
