"""The plain forms of a sensor network's messages. Positions are in the map frame."""

from dataclasses import dataclass, field

from tracking_nodes.core.geometry import Array


@dataclass(frozen=True, slots=True)
class SensorMap:
    """`tracking_nodes/SensorMap`: `positions` is (n, 2). A complex sensor can also lead the others."""

    time: float
    sensors: tuple[str, ...]
    positions: Array
    is_complex: Array


@dataclass(frozen=True, slots=True)
class Detections:
    """`tracking_nodes/Detections`: the sensors that answered in one snapshot, and whether each detected a target."""

    time: float
    sensors: tuple[str, ...]
    detected: tuple[bool, ...]


@dataclass(frozen=True, slots=True)
class ActiveSet:
    """`tracking_nodes/ActiveSet`: who is to sense from now on. `head` is the complex sensor that holds the track."""

    time: float
    sensors: tuple[str, ...]
    head: str = ""


@dataclass(frozen=True, slots=True)
class Belief:
    """`tracking_nodes/TargetBelief`: `states` is (n, 4), over (x, y, vx, vy), given that there is a target.

    `presence` is the probability of that. `fault_probabilities` has an entry for each sensor that may be broken.
    """

    time: float
    states: Array
    weights: Array
    presence: float = 1.0
    fault_probabilities: dict[str, float] = field(default_factory=dict)
