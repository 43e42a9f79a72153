"""Checks of ROS, DDS and the clocks."""

import ctypes
import importlib.util
import os
from collections.abc import Iterator

from tracking_nodes.core.component import Input
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.mismatches import Port, type_mismatch, undecodable
from tracking_nodes.robot.doctor.census import Census, take_census
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.robot.gazebo.installation import COMMAND
from tracking_nodes.robot.scenarios._backends import AUTO, Simulated, choose_backend
from tracking_nodes.runtime import loopback
from tracking_nodes.runtime.scenario import Scenario

_TIME_ERROR = 5
"""What `adjtimex` returns for a clock that is not synchronized."""
_TIMEX_BYTES = 512
_LARGEST_SKEW_S = 0.05
_CENSUS_S = 4.5
"""Discovery may take 3 s, and nodes report once a second."""


def check_installation(scenario: Scenario) -> Iterator[Finding]:
    on_network = scenario.options.uses_network and not loopback.is_confined()
    try:
        domain = loopback.chosen_domain() or 0
        if not on_network:
            loopback.refuse_other_middleware()
        census = take_census({} if on_network else loopback.loopback_variables(), _CENSUS_S)
    except InputError as problem:
        yield Finding("ROS", "problem", str(problem))
    else:
        yield _distribution(census)
        if on_network and not domain:
            yield Finding("DDS", "caution", "open to the network in domain 0, the default; set a ROS_DOMAIN_ID")
        else:
            reach = "open to the network" if on_network else "on loopback only"
            yield Finding("DDS", "ok", f"{reach}, domain {domain}; other nodes heard: {len(census.delays)}")
        for topic, count in census.command_publishers.items():
            if count > 1:
                yield Finding("DDS", "problem", f"{count} nodes publish {topic}; end all but its guard")
        yield from check_topics(scenario, census)
        yield skew(census)
    if _clock_is_synchronized():
        yield Finding("clock", "ok", "synchronized to a time server")
    else:
        text = "not synchronized, which matters only with several computers; run chrony on each"
        yield Finding("clock", "caution" if scenario.options.uses_network else "ok", text)
    missing = isinstance(choose_backend(AUTO)[0], Simulated)
    yield Finding("Gazebo", "ok", f"backend:=auto takes sim until you run '{COMMAND}'" if missing else "installed")


def check_topics(scenario: Scenario, census: Census) -> Iterator[Finding]:
    """What would cut the scenario's nodes off from those that run now, and what those warn of themselves."""
    unread = dict(census.undecodable)
    for node in scenario.nodes:
        component = node.component()
        ports: list[Port] = [*component.inputs, *component.outputs]
        for port in ports:
            own, peers = node.topic(port.topic), census.publishers if isinstance(port, Input) else census.subscribers
            # A base in another namespace is likely to be this robot's, once it is remapped.
            namesakes = [each for each in peers if port.type_setting and _last_name(each) == _last_name(own)]
            for topic in [own] if peers.get(own) else namesakes:
                text = type_mismatch(port, topic, peers[topic], component.settings)
                if text and (topic == own or port.type_setting in text):
                    yield Finding("topics", "problem" if topic == own else "caution", f"for {node.full_name}: {text}")
            if isinstance(port, Input) and own in unread:
                yield Finding("topics", "problem", f"for {node.full_name}: {undecodable(port, own, unread.pop(own))}")
    for topic, ros_type in unread.items():
        setting = "range_topics" if ros_type == "sensor_msgs/msg/Range" else ""
        yield Finding(
            "topics", "caution", undecodable(Input(topic, object, "", id, topic_setting=setting), topic, ros_type)
        )
    for name, warnings in census.warnings.items():
        yield from (Finding("running nodes", "caution", f"{name}: {warning}") for warning in warnings)


def _last_name(topic: str) -> str:
    return topic.rpartition("/")[2]


def _distribution(census: Census) -> Finding:
    name = os.environ.get("ROS_DISTRO") or "jazzy"
    if name != "jazzy":
        return Finding(
            "ROS", "caution", f"this is {name}, and the package is made for jazzy; source that, or use ./run"
        )
    launcher = "ros2 launch or tracking launch" if importlib.util.find_spec("launch_ros") else "tracking launch"
    return Finding("ROS", "ok", f"a message went round through {census.middleware}; start with {launcher}")


def skew(census: Census) -> Finding:
    if census.simulated_time or not census.delays:
        return Finding(
            "clock skew", "skipped", "no node runs on real time; launch another robot, and give robot:= here"
        )
    node, delay = max(census.delays.items(), key=lambda pair: abs(pair[1]))
    if abs(delay) <= _LARGEST_SKEW_S:
        return Finding("clock skew", "ok", f"at most {abs(delay) * 1000:.0f} ms, with the delay")
    way = "behind this computer, or that late" if delay > 0 else "ahead of this computer"
    return Finding("clock skew", "caution", f"{node} is {abs(delay):.2f} s {way}; run chrony on both")


def _clock_is_synchronized() -> bool:
    """As the kernel reports it. An all-zero `timex` asks without changing anything."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is not None and 0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR
