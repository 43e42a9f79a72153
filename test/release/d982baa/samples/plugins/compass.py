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
    """The heading vector has no part across the direction θ = reading − mount: h = −sin θ cos ψ + cos θ sin ψ = 0."""
    cos, sin = math.cos(values[0] - state[first]), math.sin(values[0] - state[first])
    out.residual = sin * state[COS] - cos * state[SIN]
    out.jacobian[COS], out.jacobian[SIN] = -sin, cos
    out.jacobian[first] = cos * state[COS] + sin * state[SIN]


compass = Sensor(
    MeasurementModel("compass readings", linearize, parameters={"compass_mount_rad": 0.2}),
    topic="compass",
    record_type=Heading,
    read=lambda record: [Reading([record.heading], sigma=0.05)],
)
