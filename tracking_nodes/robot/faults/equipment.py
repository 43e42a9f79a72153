"""What a run is given before it begins, for the faults that need it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tracking_nodes.core.executables import component_class
from tracking_nodes.core.settings import declarations
from tracking_nodes.robot.faults.kinds import Random
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.runtime.scenario import Scenario

Strike = Callable[[FaultRun, str, float, Random], None]
"""Schedules a fault on a run, for one robot, from a given time."""
Preparer = Callable[[Scenario, Random, Path], Strike]
"""Changes a scenario, perhaps with files in the given folder, and returns what is left to do in the run."""


def give(scenario: Scenario, **values: Any) -> None:
    """To every node that declares them, unless the scenario has set them."""
    for node in scenario.nodes:
        declared = declarations(component_class(node.executable).defaults)
        node.settings = {name: value for name, value in values.items() if name in declared} | node.settings


def require(scenario: Scenario, sensor: str) -> None:
    for node in scenario.nodes_of("guard"):
        node.settings["required_sensors"] = (*node.checked_settings().required_sensors, sensor)


def switch_sonar(scenario: Scenario, on: bool) -> None:
    for node in scenario.nodes_of("pioneer_driver"):
        node.settings["sonar"] = on
    if on:
        require(scenario, "sonar")
