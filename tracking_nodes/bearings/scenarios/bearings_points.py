"""Point sensors that manoeuvre round a target, as in Hernandez's paper."""

from dataclasses import dataclass

from tracking_nodes.bearings.reports import runs
from tracking_nodes.bearings.scenarios._bearings import TRACK_TOPIC, bearing_nodes
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.builder import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec


@dataclass(frozen=True)
class PointOptions(RunOptions):
    sensors: int = setting(2, "", "number of sensors; they take the first of `sensor_starts`", low=1, high=50)


defaults = PointOptions()
score, illustrate = runs.score, runs.illustrate


def build(options: PointOptions, robots: list[Robot]) -> list[NodeSpec]:
    if robots:
        raise InputError("this scenario has point sensors, not robots; use sensor_starts, or extend bearings_lab")
    names = [f"sensor{number + 1}" for number in range(options.sensors)]
    return [
        NodeSpec("point_simulator", settings={"sensor_names": names}),
        *bearing_nodes(names, "/target/truth"),
        NodeSpec("markers", settings={"tracks": [TRACK_TOPIC]}, needs_ros=True),
        NodeSpec("referee", settings={"wind_down": 1.0}),
    ]
