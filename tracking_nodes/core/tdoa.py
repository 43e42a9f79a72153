"""The plain form of `tracking_nodes/RangeDifferences`."""

from dataclasses import dataclass

TDOA_TOPIC = "tdoa"


@dataclass(frozen=True, slots=True)
class RangeDifference:
    """The distance from one listener (`tag`; empty for the only one) to `beacon`, less that to `reference`."""

    beacon: str
    reference: str
    difference: float
    tag: str = ""


@dataclass(frozen=True, slots=True)
class RangeDifferences:
    """One or more differences measured at the same instant."""

    time: float
    differences: tuple[RangeDifference, ...]
    frame: str = ""
