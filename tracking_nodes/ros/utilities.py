"""Small additions to rclpy."""

from typing import Any

from rclpy.clock import Clock, ClockType


def steady_clock() -> Clock:
    """For a timer that must fire while simulated time stands, or after the computer's clock was set back."""
    return Clock(clock_type=ClockType.STEADY_TIME)


def full_name(name: str, namespace: str) -> str:
    return f"{namespace.rstrip('/')}/{name}"


def node_of(endpoint: Any) -> str:
    """The full name of the node that has this publisher or subscription."""
    return full_name(endpoint.node_name, endpoint.node_namespace)


def nodes_by_type(endpoints: list[Any]) -> dict[str, str]:
    """For each type among a topic's publishers or subscriptions, the full name of one node that has it."""
    return {each.topic_type: node_of(each) for each in endpoints}
