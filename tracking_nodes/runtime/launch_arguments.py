"""Launch arguments as settings. A launch shares its arguments and its parameter file with other packages."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError, UnknownName, resembles, unknown
from tracking_nodes.core.executables import component_class, executables
from tracking_nodes.core.settings import Declaration, declarations
from tracking_nodes.files.yaml_files import read_parameters, read_yaml
from tracking_nodes.runtime.builder import find_builder
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario, apply_overrides, load_scenario
from tracking_nodes.runtime.scenario_file import Overrides, check_topic, read_scenario_file
from tracking_nodes.serial.component import PortSettings

Argument = tuple[str, str, str]
"""A name, its default and its description."""

_UNLISTED_OPTIONS = ("params", "processes")
_ALWAYS_LISTED = ("duration", "time_scale", "beacons", "tags", "arena", "max_speed", "port", "listener_ports")


@dataclass
class Given:
    """What a launch file was given. `foreign` names the launch's declared arguments that are no settings of ours."""

    values: dict[str, str] = field(default_factory=dict)
    foreign: list[str] = field(default_factory=list)
    included: bool = False
    namespace: str = ""
    params_file: str = ""
    use_sim_time: bool | None = None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.namespace = self.namespace and check_topic(self.namespace)

    def load_scenario(self, reference: str, bag: Path) -> Scenario:
        try:
            scenario = load_scenario(reference, bag=bag, shared=self._sources())
        except InputError as problem:
            self._drop_foreign_value(problem)
            return self.load_scenario(reference, bag)
        if self._wants_sim_time(node.name for node in scenario.nodes):
            self._follow_outside_clock(scenario.nodes)
        return scenario

    def load_nodes(self, names: list[str], shipped: Path) -> list[NodeSpec]:
        """Nodes with the settings of the shipped parameter file, the user's, and the arguments, in rising order."""
        nodes = [NodeSpec(name, use_sim_time=self._wants_sim_time([name])) for name in names]
        try:
            apply_overrides([Overrides(read_parameters(shipped), shipped.parent), *self._sources()], nodes, {})
            for node in nodes:
                node.checked_settings()
        except InputError as problem:
            self._drop_foreign_value(problem)
            return self.load_nodes(names, shipped)
        return nodes

    def _warn(self, warning: str) -> None:
        self.warnings += [] if warning in self.warnings else [warning]

    def _sources(self) -> list[Overrides]:
        return [*self.file_sources(), Overrides(dict(self.values), Path.cwd(), self._on_unknown_argument)]

    def file_sources(self) -> list[Overrides]:
        """The values of `params_file`, if there is one. Applying them adds to `warnings`."""
        if not self.params_file:
            return []
        path = Path(self.params_file).expanduser()
        own_prefix = self.namespace.strip("/").replace("/", ".") + "."
        values = {key.removeprefix(own_prefix): value for key, value in read_parameters(path).items()}
        return [Overrides(values, path.parent, partial(self._on_unknown_parameter, set(values)))]

    def _on_unknown_argument(self, key: str, valid: list[str]) -> None:
        if key in self.foreign:
            return
        valid = valid if self.included else [*valid, *self.foreign]
        if not resembles(key, valid):
            if not self.included:
                self._warn(f"{key} is no setting of this launch file, so it is ignored; see --show-args")
        elif self.included:  # it may be meant for another file, and must not end the whole launch
            self._warn(f"ignored an {unknown('setting', key, valid)}")
        else:
            raise unknown("setting", key, valid)

    def _on_unknown_parameter(self, unrefused: set[str], key: str, valid: list[str]) -> None:
        """Other nodes' sections are welcome, but not a file of nothing else, nor one that only seems to apply."""
        *scope, name = key.split(".")
        unrefused.discard(key)
        is_own = bool(scope) and any(each.rpartition(".")[0] == ".".join(scope) for each in valid)
        if is_own or (not scope and resembles(name, valid)):
            raise unknown(f"setting in {self.params_file}:", name, (each.rpartition(".")[2] for each in valid))
        section = "/".join(["", *scope]) if scope else "/**"
        if scope and scope[-1] in executables():
            self._warn(
                f"the section {section} of {self.params_file} names no node of this launch under "
                f"{self.namespace or '/'}, so it is not applied; if it should be, rename it to '/**/{scope[-1]}:'"
            )
        elif not unrefused:
            self._warn(f"{self.params_file} has no setting for this launch's nodes; check its section {section}")

    def _drop_foreign_value(self, problem: InputError) -> None:
        """A parent's `mode:=mapping` is not meant for our `mode`. Any other problem is raised."""
        cause: BaseException | None = problem
        while cause is not None and not isinstance(cause, UnknownName):
            cause = cause.__context__
        is_foreign = cause is not None and cause.what in self.foreign and self.values.get(cause.what) == cause.name
        if cause is None or not is_foreign or resembles(cause.name, cause.valid):
            raise problem
        self._warn(f"ignored {cause.what}:={self.values.pop(cause.what)}, which must be another launch file's")

    def _wants_sim_time(self, names: Iterable[str]) -> bool:
        if self.use_sim_time is not None or not self.params_file:
            return bool(self.use_sim_time)
        ours = {"**", *names}
        sections = read_yaml(Path(self.params_file).expanduser()).items()
        return any(
            str(key).rpartition("/")[2] in ours
            and str(_nested(section, "ros__parameters", "use_sim_time")).lower() == "true"
            for key, section in sections
        )

    def _follow_outside_clock(self, nodes: list[NodeSpec]) -> None:
        if any(node.use_sim_time for node in nodes):
            return  # the scenario keeps simulated time itself
        if any(isinstance(node.checked_settings(), PortSettings) for node in nodes):
            self._warn("use_sim_time is ignored, because devices on serial ports run in real time")
            return
        for node in nodes:
            node.use_sim_time = True


def _nested(content: Any, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def of_scenario(reference: str, settings: list[str]) -> list[Argument]:
    """The run's options and the named settings, with this scenario's defaults."""
    file = read_scenario_file(reference)
    options = find_builder(file.builder).defaults
    values = {name: getattr(options, name) for name in declarations(options) if name not in _UNLISTED_OPTIONS}
    declared = {name: declarations(options)[name] for name in values}
    for source in file.overrides:
        values |= {name: declared[name].parse(value) for name, value in source.values.items() if name in declared}
    try:
        nodes = load_scenario(reference, include_inactive=True).nodes
    except InputError:  # its nodes follow from an argument, such as the bag to play
        nodes = [NodeSpec("referee")]
    listed = [_argument(each, values[name]) for name, each in declared.items()]
    return listed + _of_settings(nodes, [name for name in (*settings, *_ALWAYS_LISTED) if name not in declared])


def of_nodes(names: list[str], shipped: Path, settings: list[str]) -> list[Argument]:
    return _of_settings(Given().load_nodes(names, shipped), settings)


def _of_settings(nodes: list[NodeSpec], names: list[str]) -> list[Argument]:
    """Each as the first node that has it declares it."""
    found = []
    for name in names:
        for node in sorted(nodes, key=lambda node: not node.active):
            if each := declarations(component_class(node.executable).defaults).get(name):
                found.append(_argument(each, each.parse(node.settings.get(name, each.default))))
                break
    return found


def _argument(declaration: Declaration, value: Any) -> Argument:
    details = "; ".join(filter(None, [declaration.unit, declaration.allowed()]))
    items = value if isinstance(value, tuple) else [value]
    default = ",".join(str(item).lower() if isinstance(item, bool) else str(item) for item in items)
    return declaration.name, default, declaration.description + (f" ({details})" if details else "")
