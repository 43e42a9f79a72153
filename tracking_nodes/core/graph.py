"""The ROS graph, for a node that discovers its topics at run time and so cannot declare them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol

from tracking_nodes.core.component import Component, R, S


@dataclass(frozen=True)
class LiveSetting:
    """A setting that may change while its node runs. `allowed` is `Declaration.allowed()`."""

    name: str
    value: Any
    description: str
    allowed: str


class Graph(Protocol):
    """Nodes and topics go by their full names. Any thread may call, and no call waits for another node."""

    def nodes(self) -> list[str]: ...

    def topics(self) -> dict[str, list[str]]:
        """The ROS types of each topic."""

    def publishers(self, topic: str) -> list[str]: ...

    def subscriptions(self, node: str) -> dict[str, list[str]]:
        """Like `topics`, of those that a node reads."""

    def reader(self, topic: str, record_type: type[R], depth: int, latched: bool = False) -> Callable[[], list[R]]:
        """A function that takes what has come since its last call: the newest `depth` records."""

    def writer(self, topic: str, record_type: type[R]) -> Callable[[R], object]:
        """Raises `InputError` for a name that ROS does not allow."""

    def parameters(self, node: str, names: Sequence[str]) -> Future[dict[str, Any]]:
        """Like the two below, it fails with `InputError` if the node refuses or does not answer."""

    def live_settings(self, node: str) -> Future[list[LiveSetting]]: ...

    def set_parameter(self, node: str, name: str, value: Any) -> Future[None]: ...


class GraphComponent(Component[S]):
    """A component that also looks at the whole system. It runs on wall time."""

    def join(self, graph: Graph) -> None:
        """Called once, after `start`. A run without ROS never calls it."""
