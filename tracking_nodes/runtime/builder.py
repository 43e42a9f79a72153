"""Scenario builders: which nodes a kind of scenario runs, and how its run is scored.

A builder is a file in a `scenarios` folder, or a user's own. It has:

- `build(options, robots)`, which returns the nodes. `robots` is the scenario file's section of that name, and a
  builder that makes its own robots adds them to it;
- `defaults`, an instance of its `RunOptions`;
- `score(scenario, recording)`, which returns the summary, and `illustrate(report, scenario, recording)`;
- `animate(playback, scenario, recording)`, which adds to a playback that already holds every truth and track.

Only `build` is required.
"""

import importlib
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from typing import Any

from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.plugins import is_plugin, load_plugin
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.runtime.node_spec import NodeSpec


@dataclass
class Preparation:
    """Variables for every process, programs to start besides the nodes, and lines to tell the user."""

    real_devices: bool = False
    joins_domain: bool = False
    """Whether nodes outside the run must find it, so that it may not take a free DDS domain."""
    variables: dict[str, str] = field(default_factory=dict)
    programs: dict[str, list[str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ConsolePort(Settings):
    """Of a run, and of its console's node."""

    console_port: int = setting(8750, "", "the console's port; if it is 0 or taken, a free one", low=0, high=65535)


@dataclass(frozen=True)
class RunOptions(ConsolePort, SeedSettings):
    """Settings of a whole run."""

    params: str = setting("", "", "a parameter file, such as `tracking tune` writes", path=True)
    processes: bool = setting(False, "", "`tracking launch` gives each node a process, as `ros2 launch` does")
    rviz: bool = setting(False, "", "`ros2 launch` also starts RViz")
    console: bool = setting(False, "", "serve the live page, with its map and stop button")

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

    def unused(self) -> dict[str, str]:
        """The settings that these options leave without effect, each with the reason."""
        return {}

    def place(self, nodes: list[NodeSpec], robots: list["Robot"]) -> None:
        """Override to adjust the nodes after the user's settings have been applied."""

    def prepare(self, nodes: list[NodeSpec], robots: list["Robot"], resources: ExitStack) -> Preparation:
        """Override to check devices or add programs before a launch; `resources` lasts as long as the run."""
        return Preparation(real_devices=self.uses_network)

    def outlines(self, nodes: list[NodeSpec]) -> list[Array]:
        """What stands still in the room, such as its walls: lines of (x, y) in the map frame."""
        return []


@dataclass(frozen=True)
class Robot:
    """A scenario's robot. `behaviour` is the node that steers it, if any; `target` is the one it follows or flees.

    `role` says whether it is scored as a pursuer, where its behaviour and its target leave that open.
    """

    name: str
    start: Pose = (0.0, 0.0, 0.0)
    behaviour: str = ""
    target: str = ""
    role: str = "auto"


@dataclass(frozen=True)
class Builder:
    build: Callable[[Any, list[Robot]], list[NodeSpec]]
    defaults: RunOptions = field(default_factory=RunOptions)
    score: Callable[..., dict[str, Any]] = lambda *_: {}
    illustrate: Callable[..., None] = lambda *_: None
    animate: Callable[..., None] = lambda *_: None


def find_builder(name: str) -> Builder:
    """A shipped builder, or a user's `build` function, named as `file.py:name`, with the rest of its file."""
    shipped = find_modules("scenarios")
    if not is_plugin(name) and name.lower() not in shipped:
        raise unknown("builder", name, shipped)
    build = load_plugin(name) if is_plugin(name) else importlib.import_module(shipped[name.lower()]).build
    if not inspect.isfunction(build):
        raise InputError(f"{name!r} is no builder; name a function of the options and the robots that returns nodes")
    parts = {each.name: build.__globals__[each.name] for each in fields(Builder) if each.name in build.__globals__}
    parts["build"] = build
    builder = Builder(**parts)
    if not isinstance(builder.defaults, RunOptions):
        raise InputError(f"'defaults' beside {name!r} must be an instance of tracking_nodes.runtime.builder.RunOptions")
    return builder
