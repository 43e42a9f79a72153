"""The latest messages of a running system, looked up by type, for the console's drawing functions."""

import math
from collections import deque
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Generic

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import R
from tracking_nodes.core.graph import Graph

STALE_S = 2.0
SCAN_S = 2.0
_ASK_AGAIN_S = 60.0
"""Questions about the graph are slow, so an answer stands this long unless nodes or topics come or go."""
_MOST_RECENT = 2000


@lru_cache(maxsize=4096)
def namespace_of(name: str) -> str:
    """Of a topic or node, as a guard names its robot: without the leading slash, or `/` for none."""
    return name.rpartition("/")[0].lstrip("/") or "/"


def topic_of(namespace: str, name: str) -> str:
    return f"/{name}" if namespace == "/" else f"/{namespace}/{name}"


@dataclass
class Heard(Generic[R]):
    """One topic's records, oldest first. `age` is the wall time since the last came."""

    topic: str
    owner: str
    take: Callable[[], list[R]]
    arrivals: deque[tuple[float, R]] = field(default_factory=deque)
    age: float = math.inf

    @property
    def record(self) -> R:
        return self.arrivals[-1][1]

    @property
    def records(self) -> list[R]:
        return [record for _, record in self.arrivals]


class Watch:
    """Subscribes to a topic when it is first asked for, and answers from what has come, without waiting."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._now = self._scanned = -math.inf
        self.nodes: list[str] = []
        """A name may stand twice, as after a restart."""
        self._topics: dict[str, list[str]] = {}
        self._found: dict[tuple[type, str], list[str]] = {}
        self._heard: dict[tuple[str, type, float, bool], Heard[Any]] = {}
        self._answers: dict[tuple[object, ...], tuple[float, Any]] = {}
        self._parameters: dict[tuple[str, tuple[str, ...]], dict[str, Any]] = {}

    def advance(self, now: float, scan: bool = False) -> None:
        """Call before each picture, with a steady clock's seconds."""
        self._now = now
        if now - self._scanned < SCAN_S and not scan:
            return
        self._scanned = now
        nodes = sorted(node for node in self._graph.nodes() if "/_" not in node)  # ROS's mark of a hidden node
        topics = self._graph.topics()
        if topics != self._topics or nodes != self.nodes:
            self.nodes, self._topics = nodes, topics
            self._found.clear()
            self._answers.clear()
        for heard in self._heard.values():
            if heard.arrivals and heard.age > STALE_S and not self.publisher(heard.topic):
                heard.arrivals.clear()

    def forget(self, before: float) -> None:
        """Drop what an earlier run left: the records that came before that time, and the nodes' parameters."""
        for heard in self._heard.values():
            while heard.arrivals and heard.arrivals[0][0] < before:
                heard.arrivals.popleft()
        self._answers.clear()
        self._parameters.clear()

    def topics(self, record_type: type, name: str = "") -> list[str]:
        """The topics of that type, in any namespace; with `name`, only those that are called so."""
        if (record_type, name) not in self._found:
            ros_type = codec_for_record(record_type).ros_type
            self._found[record_type, name] = sorted(
                topic
                for topic, types in self._topics.items()
                if ros_type in types and (not name or topic.endswith(f"/{name}"))
            )
        return self._found[record_type, name]

    def hear(
        self,
        record_type: type[R],
        name: str = "",
        *,
        window: float = 0.0,
        latched: bool = False,
        without: Container[str] = (),
    ) -> Iterator[Heard[R]]:
        """Each of those `topics` that has had a message, with its newest record and those of the last `window` s."""
        for topic in self.topics(record_type, name):
            if topic in without:
                continue
            if (heard := self._heard.get(key := (topic, record_type, window, latched))) is None:
                take = self._graph.reader(topic, record_type, _MOST_RECENT if window else 1, latched)
                heard = self._heard[key] = Heard(topic, namespace_of(topic), take, deque(maxlen=_MOST_RECENT))
            arrivals = heard.arrivals
            for record in heard.take():
                arrivals.append((self._now, record))
            while len(arrivals) > 1 and arrivals[0][0] <= self._now - window:
                arrivals.popleft()
            if arrivals:
                heard.age = self._now - arrivals[-1][0]
                yield heard

    def publisher(self, topic: str) -> str:
        """A node that publishes the topic; empty if none does."""
        return next(iter(self._cached(self._graph.publishers, topic)), "")

    def inputs(self, node: str, record_type: type) -> list[str]:
        """The topics of that type that a node reads."""
        ros_type = codec_for_record(record_type).ros_type
        return [topic for topic, types in self._cached(self._graph.subscriptions, node).items() if ros_type in types]

    def parameters(self, node: str, *names: str) -> dict[str, Any]:
        """Their values; empty until the node has answered, and if it lacks one of them."""
        if not node:
            return {}
        answer = self._cached(self._graph.parameters, node, names)
        if answer.done() and not answer.cancelled():
            if answer.exception():
                del self._answers[self._graph.parameters, node, names]
            else:
                self._parameters[node, names] = answer.result()
        return self._parameters.get((node, names), {})

    def _cached(self, ask: Callable[..., Any], *about: object) -> Any:
        asked, answer = self._answers.get(key := (ask, *about), (-math.inf, None))
        if self._now - asked >= (_ASK_AGAIN_S if answer else SCAN_S):
            self._answers[key] = self._now, (answer := ask(*about))
        return answer
