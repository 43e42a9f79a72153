"""Live settings and given poses."""

import asyncio
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.graph import Graph, LiveSetting
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.core.watch import topic_of

_DRAGGED_SIGMAS = (0.5, 0.5, 0.26)
"""In m, m and rad, as RViz gives."""


def _choices(setting: LiveSetting) -> list[str]:
    """Only shipped ones: a plugin's name would let the page run any code on the robot."""
    words = setting.allowed.split(", ") if isinstance(setting.value, str) else []
    return [word for word in words if word and not is_plugin(word)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**63


def _accepts(setting: LiveSetting, value: object) -> bool:
    if isinstance(setting.value, bool):
        return isinstance(value, bool)
    return _is_number(value) if _is_number(setting.value) else value in _choices(setting)


async def _offered(graph: Graph, node: str) -> list[LiveSetting]:
    """Numbers, switches and choices. Free text and lists are left to `ros2 param`."""
    settings = await asyncio.wrap_future(graph.live_settings(node))
    return [each for each in settings if _choices(each) or _accepts(each, each.value)]


async def live_settings(graph: Graph, nodes: list[str]) -> dict[str, Any]:
    answers = await asyncio.gather(*(_offered(graph, node) for node in nodes), return_exceptions=True)
    settings, silent = [], []
    for node, answer in zip(nodes, answers, strict=True):
        if isinstance(answer, BaseException):
            silent.append(node)
        else:
            settings += [{"node": node, **vars(each), "choices": _choices(each)} for each in answer]
    return {"settings": settings, "silent": silent}


async def change_setting(graph: Graph, node: str, name: str, value: object) -> None:
    offered = {each.name: each for each in await _offered(graph, node)}
    if name not in offered:
        raise unknown(f"live setting of {node}:", name, offered)
    if not _accepts(setting := offered[name], value):
        wanted = "true or false" if isinstance(setting.value, bool) else "a plain, finite number"
        raise InputError(f"{name} cannot be set to that here; give {' or '.join(_choices(setting)) or wanted}")
    await asyncio.wrap_future(graph.set_parameter(node, name, value))


class Poses:
    """Tells a robot's filter where the robot is, as RViz's pose tool does."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._writers: dict[str, Callable[[PoseEstimate], object]] = {}

    def prepare(self, robots: Iterable[str]) -> None:
        for robot in robots:
            if robot not in self._writers:
                self._writers[robot] = self._graph.writer(topic_of(robot, "initialpose"), PoseEstimate)

    def give(self, robot: str, pose: Pose, stamp: float, frame: str) -> None:
        if robot not in self._writers:
            raise unknown("robot with a filter", robot, self._writers)
        (x, y, yaw), covariance = pose, np.diag(_DRAGGED_SIGMAS) ** 2
        self._writers[robot](PoseEstimate(stamp, x, y, math.remainder(yaw, math.tau), covariance, frame))
