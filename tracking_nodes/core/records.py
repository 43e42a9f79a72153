"""The plain forms of the messages that several methods share. `ros.messages` pairs each with its ROS type.

Times are seconds on the run's clock, lengths metres, angles radians; positions are in the map frame unless said.
"""

from dataclasses import dataclass, field

from tracking_nodes.core.geometry import Array, Pose, Vector

MAP_FRAME = "map"
UNKNOWN_VARIANCE = 1e6
"""Marks an axis that was not measured, such as the heading of a fix from one listener."""
LARGEST_VARIANCE = 1e18
"""Covariances from other nodes are limited to this, so that their products stay finite."""


@dataclass(frozen=True, slots=True)
class Odometry:
    """`nav_msgs/Odometry`: a pose in `frame`, with forward speed and turn rate. Truth uses it in the map frame."""

    time: float
    x: float
    y: float
    yaw: float
    v: float = 0.0
    w: float = 0.0
    frame: str = ""
    child_frame: str = ""

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


@dataclass(frozen=True, slots=True)
class Range:
    """The distance from one listener (`tag`; empty for the only one) to one beacon."""

    beacon: str
    range: float
    tag: str = ""


@dataclass(frozen=True, slots=True)
class Ranges:
    """`tracking_nodes/Ranges`: one or more ranges measured at the same instant."""

    time: float
    ranges: tuple[Range, ...]
    frame: str = ""


@dataclass(frozen=True, slots=True)
class Motion:
    """`sensor_msgs/Imu`: acceleration with gravity in m/s², and the turn rate in rad/s if there is a gyroscope."""

    time: float
    acceleration: Vector
    turn_rate: Vector | None = None
    frame: str = ""


@dataclass(frozen=True, slots=True)
class Distance:
    """`sensor_msgs/Range`: one range, to whatever its topic or `frame` stands for."""

    time: float
    range: float
    frame: str = ""


@dataclass(frozen=True, slots=True)
class PoseEstimate:
    """`geometry_msgs/PoseWithCovarianceStamped`: the covariance is 3 × 3, over (x, y, yaw)."""

    time: float
    x: float
    y: float
    yaw: float
    covariance: Array
    frame: str = MAP_FRAME

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


@dataclass(frozen=True, slots=True)
class Track:
    """`tracking_nodes/TargetTrack`: the covariance is 4 × 4, over (x, y, vx, vy). `source` names the estimator."""

    time: float
    x: float
    y: float
    vx: float
    vy: float
    covariance: Array
    source: str = ""
    frame: str = MAP_FRAME


@dataclass(frozen=True, slots=True)
class Command:
    """`geometry_msgs/Twist`: forward speed and turn rate. It has no stamp on the wire, so `time` is its arrival."""

    time: float
    v: float
    w: float


@dataclass(frozen=True, slots=True)
class StampedCommand(Command):
    """`geometry_msgs/TwistStamped`."""


@dataclass(frozen=True, slots=True)
class Transform:
    """`tf2_msgs/TFMessage` with one transform: the pose of `child` in `parent`, with its height and tilt."""

    time: float
    parent: str
    child: str
    pose: Pose
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0


@dataclass(frozen=True, slots=True)
class Transforms:
    """`tf2_msgs/TFMessage` with all its transforms; `time` is its arrival."""

    time: float
    transforms: tuple[Transform, ...]


@dataclass(frozen=True, slots=True)
class Flag:
    """`std_msgs/Bool`; `time` is its arrival."""

    time: float
    value: bool


@dataclass(frozen=True, slots=True)
class Text:
    """`std_msgs/String`; `time` is its arrival."""

    time: float
    value: str


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """`diagnostic_msgs/DiagnosticArray` with one status: a node's warnings, readings and counts of what it skipped."""

    time: float
    node: str
    warnings: tuple[str, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Shape:
    """A line through `points` (n × 2, or n × 3 with heights), a dot on each, or a line for each pair.

    `colour` is red, green, blue.
    """

    name: str
    points: Array
    colour: tuple[float, float, float]
    width: float
    dots: bool = False
    pairs: bool = False


@dataclass(frozen=True, slots=True)
class Drawing:
    """`visualization_msgs/MarkerArray`."""

    time: float
    shapes: tuple[Shape, ...]


@dataclass(frozen=True, slots=True)
class Bearing:
    """`tracking_nodes/Bearing`: a sensor's pose in the map frame, and the target's direction from its heading.

    A `sigma` of 0 is unknown. `missed` marks a missed detection.
    """

    time: float
    sensor: str
    x: float
    y: float
    yaw: float
    bearing: float
    sigma: float = 0.0
    position_sigma: float = 0.0
    yaw_sigma: float = 0.0
    missed: bool = False


@dataclass(frozen=True, slots=True)
class PursuitStatus:
    """`tracking_nodes/PursuitStatus`."""

    time: float
    law: str
    range: float
    gamma: float
    fallback: bool
    captured: bool
