"""A whole scenario under a namespace, so that it can share a DDS domain with others."""

from dataclasses import replace

from tracking_nodes.core.component import DOMAIN_TOPICS
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

_TRANSFORMS = ("/tf", "/tf_static")


def nodes_under(scenario: Scenario, namespace: str) -> list[NodeSpec]:
    """The nodes, and the topics that are the run's own, under `namespace`, which is empty or begins with a slash.

    A full topic name that nothing in the run publishes is the user's, and stays. So do the frames' names, which is why
    the run gets a `tf` of its own, as Nav2's robots do.
    """
    if not namespace:
        return scenario.nodes
    components = [(node, node.component()) for node in scenario.nodes]
    keeps_time = any(node.settings.get("publish_clock") for node in scenario.nodes)
    shared = [*_TRANSFORMS, *(["/clock"] if keeps_time else [])]
    published = {
        node.topic(port.topic)
        for node, component in components
        for port in component.outputs
        if not node.remap.get(port.topic, "").startswith("/")
    }
    robots = tuple(f"/{robot.name}/" for robot in scenario.robots)
    own = {*published, *shared}.difference(DOMAIN_TOPICS)

    moved, outside = [], set()
    for node, component in components:
        remap = dict(node.remap)
        for name in (*(port.topic for port in component.inputs), *(port.topic for port in component.outputs), *shared):
            target = node.remap.get(name, name)
            if target in own or target.startswith(robots):
                remap[name] = namespace + target
            elif target.startswith("/"):
                outside.add(target)
        moved.append(
            replace(node, namespace=f"{namespace}/{node.namespace}", remap=remap, settings=dict(node.settings))
        )
    for node in moved:
        if "wait_for" in node.settings:
            node.settings["wait_for"] = [namespace + name for name in node.checked_settings().wait_for]
        if node.executable == "recorder":
            node.settings["include"] = [namespace, *sorted(outside)]
    return moved
