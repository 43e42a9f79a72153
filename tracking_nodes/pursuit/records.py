"""What a pursuer reports."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PursuitStatus:
    """`tracking_nodes/PursuitStatus`."""

    time: float
    law: str
    range: float
    gamma: float
    fallback: bool
    captured: bool
