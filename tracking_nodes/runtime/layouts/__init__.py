"""Layouts: which nodes a kind of scenario runs.

Each public module has `defaults`, an instance of its `RunOptions`, and `build(options, robots)`, which returns the
nodes. `robots` is the scenario file's section of that name, and a layout that makes its own robots adds them to it.
"""

from dataclasses import dataclass

from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.node_spec import NodeSpec


@dataclass(frozen=True)
class RunOptions(SeedSettings):
    """Settings of a whole run."""

    params: str = setting("", "", "a parameter file, such as `tracking tune` writes", path=True)
    processes: bool = setting(False, "", "`tracking launch` gives each node a process, as `ros2 launch` does")
    rviz: bool = setting(False, "", "`ros2 launch` also starts RViz")

    @property
    def uses_network(self) -> bool:
        """Whether the user lets DDS leave this computer. Even then only a run with real devices does."""
        return False

    @property
    def external_clock(self) -> bool:
        """Whether a program outside the list of nodes publishes `/clock`."""
        return False

    def facts(self) -> dict[str, str]:
        """What the run's summary says about where it ran."""
        return {}

    def place(self, nodes: list[NodeSpec], robots: list["Robot"]) -> None:
        """Override to have the last word on the nodes, after the user's settings."""


@dataclass(frozen=True)
class Robot:
    """A robot of a scenario. `behaviour` is the executable that steers it, if any; `target` is the robot it minds."""

    name: str
    start: Pose = (0.0, 0.0, 0.0)
    behaviour: str = ""
    target: str = ""
