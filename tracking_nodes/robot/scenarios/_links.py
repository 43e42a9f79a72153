"""Leads all that one robot's nodes hear from another's through the node `radio_links`."""

import inspect
import math
from typing import Any

from tracking_nodes.core.settings import declarations
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import HEARD, NodeSpec

_REPORT_PERIOD_S = 0.1
_RARE_GAP = 0.001
"""The chance that a message is followed by so many losses that the guard stops its robot."""


def route_through_links(options: Any, nodes: list[NodeSpec], robots: list[Robot]) -> None:
    """`options` are a run's, with `LinkSettings`. The truth is no message between robots, and stays as it is."""
    names, relayed = {robot.name for robot in robots}, set()
    for node in nodes:
        if node.active and (receiver := node.namespace.partition("/")[0]) in names:
            for port in node.component().inputs:
                topic = node.topic(port.topic)
                if topic.split("/")[1] in names - {receiver} and not topic.endswith("/truth"):
                    node.remap[port.topic] = f"/{receiver}/{HEARD}{topic}"
                    relayed.add(f"{receiver} {topic} {_reference_to(port.record_type)}{' latched' * port.latched}")
            if node.executable == "guard":
                node.settings.setdefault("input_timeout", _timeout_for(node, options.link_delay, options.link_loss))
    settings = {name: getattr(options, name) for name in ("link_delay", "link_loss", "seed")}
    nodes.append(NodeSpec("radio_links", settings=settings | {"relayed": sorted(relayed)}))


def _reference_to(record_type: type) -> str:
    """By which another process can load it, be it the package's or from a user's file."""
    shipped = record_type.__module__.startswith("tracking_nodes.")
    return f"{record_type.__module__ if shipped else inspect.getfile(record_type)}:{record_type.__name__}"


def _timeout_for(guard: NodeSpec, delay: float, loss: float) -> float:
    """As a user would set it for such a network. The guard widens its margins to match."""
    declared = declarations(guard.defaults())["input_timeout"]
    losses = math.ceil(math.log(_RARE_GAP) / math.log(loss)) - 1 if 0 < loss < 1 else 0
    return round(min(declared.default + delay + max(losses - 1, 0) * _REPORT_PERIOD_S, declared.high or math.inf), 6)
