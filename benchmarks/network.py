"""Sensor selection: its growth with the network's size, and greedy GNS beside plain NumPy."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import Result, best_time
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.network.greedy_gns import greedy_gns
from tracking_nodes.network.messages import Belief
from tracking_nodes.network.selection import Selection
from tracking_nodes.network.selectors import SelectorSettings
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.simulation.sensor_field import FieldSettings, deploy_sensors

_SENSORS_PER_M2 = 0.25


def plain_greedy_gns(information: Array, count: int) -> list[int]:
    """Section 4.3 of Capponi et al. as a loop over the candidates."""

    def bound(total: Array) -> float:
        return float(np.trace(np.linalg.inv(total)))

    pairs = itertools.combinations(range(len(information)), 2)
    chosen = list(min(pairs, key=lambda pair: bound(information[pair[0]] + information[pair[1]])))
    while len(chosen) < count:
        total = information[chosen].sum(axis=0)
        asleep = (sensor for sensor in range(len(information)) if sensor not in chosen)
        chosen.append(min(asleep, key=lambda sensor, total=total: bound(total + information[sensor])))
    return chosen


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

    information = SelectorSettings().binary_model().information(_network(100).positions)
    assert greedy_gns(information, 24).tolist() == plain_greedy_gns(information, 24)
    ours = 1e3 * best_time(lambda: greedy_gns(information, 24), calls=100)
    peer = 1e3 * best_time(lambda: plain_greedy_gns(information, 24), repeats=3)
    yield Result("Greedy GNS, 24 of 100 sensors", ours, "ms", "a NumPy loop with the same choices", peer)
