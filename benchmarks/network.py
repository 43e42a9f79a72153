"""Sensor selection: its growth with the network's size."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import Result, best_time
from tracking_nodes.core.health import Health
from tracking_nodes.network.messages import Belief
from tracking_nodes.network.selection import Selection
from tracking_nodes.network.selectors import SelectorSettings
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.simulation.sensor_field import FieldSettings, deploy_sensors

_SENSORS_PER_M2 = 0.25


def _network(count: int) -> Network:
    half = (count / _SENSORS_PER_M2) ** 0.5 / 2
    settings = FieldSettings(arena=(-half, -half, half, half), sensor_count=count)
    return Network(deploy_sensors(settings, np.random.default_rng(0)))


def _one_selection(network: Network, selector: str) -> Callable[[], object]:
    selection, times = Selection(network, SelectorSettings(selector=selector), Health()), itertools.count()
    states = np.random.default_rng(1).normal(0, (1, 1, 0.3, 0.3), (128, 4))
    return lambda: selection.from_belief(Belief(next(times), states, np.ones(len(states))))


def measure() -> Iterator[Result]:
    small, large = _network(1000), _network(100_000)
    for selector in ("information", "gns", "frisbee_memory", "closest"):
        ours, peer = (1e3 * best_time(_one_selection(each, selector), 15, 10) for each in (large, small))
        yield Result(f"One `{selector}` selection among 100,000 sensors", ours, "ms", "among 1,000", peer)
