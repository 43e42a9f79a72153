"""One node of a scenario."""

from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from tracking_nodes.core.component import RUN_NAMESPACE, Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.executables import component_class
from tracking_nodes.core.plugin_settings import with_plugin_defaults
from tracking_nodes.core.settings import parameter_value

HEARD = "heard"
"""`/ROBOT/heard/TOPIC` is another robot's topic, as a simulated network delivers it."""


@dataclass
class NodeSpec:
    """What to run, under which name, with which settings and remapped topics.

    A node that is not `active` is not started, but a scenario may still hold settings for it. One that may
    `restart` is started again after a crash, with `restart_settings` added; any other's end ends the run.
    """

    executable: str
    namespace: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    remap: dict[str, str] = field(default_factory=dict)
    name: str = ""
    active: bool = True
    needs_ros: bool = False
    use_sim_time: bool = False
    own_process: bool = False
    restart: bool = False
    restart_settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.name = self.name or self.executable.rpartition(":")[2].lower()
        self.namespace = self.namespace.strip("/")

    @property
    def full_name(self) -> str:
        return self._in_namespace(self.name)

    def topic(self, name: str) -> str:
        """The full name of one of the node's topics."""
        name = self.remap.get(name, name)
        return name if name.startswith("/") else self._in_namespace(name)

    def _in_namespace(self, name: str) -> str:
        return f"/{self.namespace}/{name}" if self.namespace else f"/{name}"

    def is_in_scope(self, scope: list[str]) -> bool:
        """Whether a setting with these words before its name is for this node."""
        return set(scope) <= {*self.full_name.split("/"), self.executable}

    def defaults(self) -> Any:
        """Its component's, with those of any user's class that its settings name."""
        return with_plugin_defaults(component_class(self.executable).defaults, self.settings)

    def checked_settings(self) -> Any:
        try:
            return self.defaults().updated(self.settings)
        except InputError as problem:
            raise InputError(f"{self.full_name}: {problem}") from None

    def restarted(self) -> "NodeSpec":
        return replace(self, settings=self.settings | self.restart_settings)

    def component(self) -> Component[Any]:
        return component_class(self.executable)(self.checked_settings(), self.name, self.namespace)

    def parameters(self, run_namespace: str = "") -> dict[str, Any]:
        values = {name: parameter_value(value) for name, value in self.checked_settings().changed().items()}
        return values | {"use_sim_time": self.use_sim_time} | ({RUN_NAMESPACE: run_namespace} if run_namespace else {})

    def ros_arguments(self) -> list[str]:
        rules = {"__node": self.name, "__ns": f"/{self.namespace}", **self.remap}
        arguments = ["--ros-args"]
        for name, target in rules.items():
            arguments += ["-r", f"{name}:={target}"]
        for name, value in self.parameters().items():
            arguments += ["-p", f"{name}:={_as_yaml(value)}"]
        return arguments


def _as_yaml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', width=2**30).strip()
    return repr(value).lower()
