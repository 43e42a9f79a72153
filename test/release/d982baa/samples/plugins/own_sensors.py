"""Two sensors that use what `compass.py` leaves out. With it, they take all five constants that a user may add."""

import math
from dataclasses import dataclass

from tracking_nodes.core.codecs import Codec
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN, VX, VY, VZ, X, Y, Z, to_map
from tracking_nodes.localization.sensors import Reading, Sensor

PULLEY = (0.0, 6.0, 3.0)
HOOK_AHEAD_M = 0.3


@dataclass(frozen=True)
class Tether:
    time: float
    length: float


@dataclass(frozen=True)
class Doppler:
    time: float
    speed: float


def _codec(record_type, ros_type, field):
    def fill(message, record, new):
        message.data = getattr(record, field)

    return Codec(record_type, ros_type, lambda message, arrival: record_type(arrival, message.data), fill, usual=False)


CODECS = (_codec(Tether, "std_msgs/msg/Float64", "length"), _codec(Doppler, "std_msgs/msg/Float32", "speed"))


def linearize_tether(state, values, first: int, out: Linearization) -> None:
    """A line from a hook on the robot to a pulley. It reads (1 + stretch) · distance + slack."""
    ahead_x, ahead_y = to_map(state, HOOK_AHEAD_M, 0.0)
    dx, dy, dz = state[X] + ahead_x - values[1], state[Y] + ahead_y - values[2], state[Z] - values[3]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz)
    gain = (1 + state[first + 1]) / distance
    out.residual = values[0] - (1 + state[first + 1]) * distance - state[first]
    out.jacobian[X], out.jacobian[Y], out.jacobian[Z] = gain * dx, gain * dy, gain * dz
    out.jacobian[COS], out.jacobian[SIN] = gain * dx * HOOK_AHEAD_M, gain * dy * HOOK_AHEAD_M
    out.jacobian[first], out.jacobian[first + 1] = 1.0, distance
    out.curvature = gain


def linearize_doppler(state, values, first: int, out: Linearization) -> None:
    """The velocity along a fixed beam. It reads (1 + scale) · velocity + bias."""
    along = state[VX] * values[1] + state[VY] * values[2] + state[VZ] * values[3]
    gain = 1 + state[first + 1]
    out.residual = values[0] - gain * along - state[first]
    out.jacobian[VX], out.jacobian[VY], out.jacobian[VZ] = gain * values[1], gain * values[2], gain * values[3]
    out.jacobian[first], out.jacobian[first + 1] = 1.0, along


tether = Sensor(
    MeasurementModel(
        "tether lengths",
        linearize_tether,
        {"tether_slack_m": 0.5, "tether_stretch": 0.001},
        correlated=True,
        offset_ratio=0.5,
        long_share=0.9,
    ),
    "tether",
    Tether,
    lambda record: [Reading([record.length, *PULLEY], 0.03, source=1)],
)
doppler = Sensor(
    model=MeasurementModel(
        name="Doppler speeds",
        linearize=linearize_doppler,
        parameters={"doppler_bias_m_per_s": 0.3, "doppler_scale": 0.01},
        has_outliers=False,
    ),
    topic="doppler",
    record_type=Doppler,
    read=lambda record: [Reading(values=[record.speed, 1.0, 0.0, 0.0], sigma=0.05)],
)
