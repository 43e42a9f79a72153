"""What a Pioneer reports besides its odometry."""

from dataclasses import dataclass

from tracking_nodes.core.records import Distance, Transform


@dataclass(frozen=True, slots=True)
class PioneerStatus:
    """`tracking_nodes/PioneerStatus`. Each bumper switch is one bit, the first the lowest."""

    time: float
    motors_enabled: bool
    emergency_stop: bool
    left_stalled: bool
    right_stalled: bool
    front_bumpers: int
    rear_bumpers: int


@dataclass(frozen=True, slots=True)
class Battery:
    """`sensor_msgs/BatteryState`, of which only the voltage is known."""

    time: float
    voltage: float


@dataclass(frozen=True, slots=True)
class SonarRange(Distance):
    """Along the x axis of `frame`. Its message also states the beam and the reach of a Pioneer's sonar."""


@dataclass(frozen=True, slots=True)
class Transforms:
    """`tf2_msgs/TFMessage` with several transforms, since a publisher of `/tf_static` keeps only one message."""

    time: float
    transforms: tuple[Transform, ...]
