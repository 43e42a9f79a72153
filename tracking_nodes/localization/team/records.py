"""What a robot tells its team."""

from dataclasses import dataclass

from tracking_nodes.core.geometry import Vector
from tracking_nodes.core.records import PoseEstimate


@dataclass(frozen=True, slots=True)
class TeamObservation:
    """Of the `teammate`, or else of the `landmark` at that place. The range or the bearing may be NaN."""

    age: float
    teammate: str
    source: int
    landmark: Vector
    sensor: Vector
    range: float
    bearing: float


@dataclass(frozen=True, slots=True)
class TeamReport:
    """`tracking_nodes/TeamReport`. `odometry` is x, y, yaw, speed and turn rate; `pose` is None until located."""

    time: float
    robot: str
    odometry: tuple[float, ...]
    marker: Vector
    range_sigma: float
    bearing_sigma: float
    observations: tuple[TeamObservation, ...]
    pose: PoseEstimate | None
