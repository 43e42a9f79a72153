"""A sensor network with its selector and its tracker."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import setting
from tracking_nodes.network.models import SENSOR_KINDS
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.runtime.layouts import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec

_PAPER_DURATION_S = 49.5
"""The paper's 49 snapshots, and time for the last estimate."""


@dataclass(frozen=True)
class NetworkOptions(ScoreSettings, RunOptions):
    backend: str = setting("sim", "", "`hardware` leaves the simulated field out", choices=("sim", "hardware"))
    sensing: str = setting("binary", "", "`bearing` runs the bearings tracker on the sensors", choices=SENSOR_KINDS)

    @property
    def uses_network(self) -> bool:
        return self.backend == "hardware"


defaults = NetworkOptions()


def build(options: NetworkOptions, robots: list[Robot]) -> list[NodeSpec]:
    if robots:
        raise InputError("the layout sensor_network has no robots; remove 'robots:' from the scenario")
    simulated = options.backend == "sim"
    if options.sensing == "bearing":
        tracker = NodeSpec("bearing_tracker", settings={"track_period": 1.0}, remap={"bearings_track": "track"})
    else:
        tracker = NodeSpec("sensor_tracker")
    return [
        NodeSpec("sensor_field", active=simulated),
        tracker,
        NodeSpec("sensor_selector"),
        NodeSpec("referee", settings={"duration": _PAPER_DURATION_S if simulated else 0.0}),
    ]
