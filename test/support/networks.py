"""Small sensor networks for tests."""

import numpy as np

from tracking_nodes.network.messages import SensorMap
from tracking_nodes.network.scenarios.sensor_network import network_run
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario


def sensor_map(positions, complex_sensors=()):
    """Sensors are called after their numbers."""
    numbers = range(len(positions))
    return SensorMap(0.0, tuple(map(str, numbers)), np.array(positions, float), np.isin(numbers, complex_sensors))


def grid_map(side=10, spacing=2.0, complex_sensors=()):
    return sensor_map([(spacing * x, spacing * y) for x in range(side) for y in range(side)], complex_sensors)


def simulated(**settings):
    scenario = load_scenario("sensor_network", settings)
    return network_run(scenario, run_offline(scenario))
