"""A single figure over time."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Number:
    """`std_msgs/Float64`; `time` is its arrival."""

    time: float
    value: float
