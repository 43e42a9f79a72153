"""A scenario as a list of nodes. Launch files, `tracking launch` and `tracking simulate` all start from here."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.executables import component_class
from tracking_nodes.core.plugin_settings import with_plugin_defaults
from tracking_nodes.core.plugins import anchored_plugin
from tracking_nodes.core.settings import Declaration, declarations
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.files.yaml_files import read_parameters
from tracking_nodes.runtime.builder import Builder, Robot, find_builder
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario_file import Overrides, RobotEntry, changed_robot, read_scenario_file

_BRAKING_S = 1.5
_ROBOT_KEYS = declarations(RobotEntry())
_Declaring = list[tuple[NodeSpec, dict[str, Declaration]]]


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    builder: Builder
    options: Any
    robots: list[Robot]
    nodes: list[NodeSpec]
    reference: str = ""
    overrides: dict[str, Any] = field(default_factory=dict)
    """With `reference`, what `load_scenario` made this from."""

    def nodes_of(self, executable: str) -> list[NodeSpec]:
        return [node for node in self.nodes if node.executable == executable]

    def settings_of(self, executable: str) -> Any:
        """The settings of the first node of that kind."""
        return self.nodes_of(executable)[0].checked_settings()


def load_scenario(
    reference: str,
    overrides: Mapping[str, Any] | None = None,
    bag: Path | None = None,
    *,
    shared: Sequence[Overrides] = (),
    include_inactive: bool = False,
    on_unknown: Callable[[str, list[str]], None] | None = None,
) -> Scenario:
    """The checked nodes of a shipped scenario or a file; with `bag`, a recorder is among them.

    An override `name` reaches the run's options and every node that declares it; `scope.name` only the nodes whose
    namespace or name is `scope`. The command line beats the parameter file, which beats the scenario file; within
    one source the narrower scope wins. The `shared` sources, a launch's, stand just below the command line.
    `on_unknown` is told of each of the `overrides` that nothing takes, which is otherwise refused.
    """
    file = read_scenario_file(reference)
    builder = find_builder(file.builder)
    sources = [*file.overrides, *shared, Overrides(dict(overrides or {}), Path.cwd(), on_unknown)]
    options = _options(builder.defaults, sources)
    if options.params:
        sources.insert(
            len(file.overrides), Overrides(read_parameters(Path(options.params)), Path(options.params).parent)
        )
        options = _options(builder.defaults, sources)

    robots = [_overridden(robot, sources) for robot in file.robots]
    # The file may hold settings for a behaviour that has been replaced.
    replaced = [
        NodeSpec(old.behaviour, old.name, active=False)
        for old, new in zip(file.robots, robots, strict=True)
        if old.behaviour not in ("", new.behaviour)
    ]
    nodes = builder.build(options, robots)
    if not isinstance(nodes, list) or not all(isinstance(node, NodeSpec) for node in nodes):
        raise InputError(f"the builder {file.builder} must return a list of NodeSpec")
    for node, folder in file.nodes:
        node.executable = anchored_plugin(node.executable, folder)
        declared = _declared(node, [Overrides(node.settings, folder)])
        node.settings = {k: _anchored(declared[k], v, folder) if k in declared else v for k, v in node.settings.items()}
        nodes.append(node)
    if not any(node.executable == "referee" for node in nodes):
        nodes.append(NodeSpec("referee", settings={"wind_down": _BRAKING_S} if robots else {}))
    destination = {"record_to": str(bag and bag.resolve())}
    nodes.append(NodeSpec("recorder", "", destination, active=bool(bag), needs_ros=True))
    # In a process of its own, its drawing never delays a command.
    nodes.append(NodeSpec("console", active=options.console, needs_ros=True, own_process=True, restart=True))
    of_robots = {f"{robot.name}.{name}": each for robot in file.robots for name, each in _ROBOT_KEYS.items()}
    taken: dict[str, Any] = {}
    applied = apply_overrides(sources, [*nodes, *replaced], declarations(options) | of_robots)
    for source, values in zip(sources, applied, strict=True):
        taken |= values if source in shared else {}
    options.place(nodes, robots)

    active = [node for node in nodes if node.active]
    _check(active)
    _share_time(active, options.external_clock)
    nodes, overrides = nodes if include_inactive else active, taken | dict(overrides or {})
    return Scenario(file.path.stem, file.description, builder, options, robots, nodes, reference, overrides)


def _overridden(robot: Robot, sources: Sequence[Overrides]) -> Robot:
    for source in sources:
        values = {name: source.values[key] for name in _ROBOT_KEYS if (key := f"{robot.name}.{name}") in source.values}
        robot = changed_robot(robot, values, source.folder) if values else robot
    return robot


def _declared(node: NodeSpec, sources: Sequence[Overrides]) -> dict[str, Declaration]:
    """The node's settings, and those of every user's class that any of the sources gives it."""
    defaults = component_class(node.executable).defaults
    declared = dict(own := declarations(defaults))
    plugins = {name for name, each in own.items() if each.plugin}
    for source in sources if plugins else ():
        for key, value in source.values.items():
            *scope, name = key.split(".")
            if name in plugins and node.is_in_scope(scope):
                named = {name: _anchored(own[name], value, source.folder)}
                declared |= declarations(with_plugin_defaults(defaults, named))
    return declared


def _options(defaults: Any, sources: list[Overrides]) -> Any:
    declared = declarations(defaults)
    values: dict[str, Any] = {}
    for source in sources:
        values |= {k: _anchored(declared[k], v, source.folder) for k, v in source.values.items() if k in declared}
    return defaults.updated(values)


def _anchored(declaration: Declaration, value: Any, folder: Path) -> Any:
    """The value with its paths made absolute, since nodes may start in another folder."""
    if declaration.plugin and isinstance(value, str):
        return anchored_plugin(value, folder)
    if not declaration.path or not value:
        return value
    parsed = declaration.parse(value)
    paths = [
        str((folder / Path(each).expanduser()).resolve()) for each in (parsed if declaration.is_list else [parsed])
    ]
    return paths if declaration.is_list else paths[0]


def apply_overrides(
    sources: Sequence[Overrides], nodes: list[NodeSpec], options: dict[str, Declaration]
) -> list[dict[str, Any]]:
    """Give each value to the nodes in its scope that declare it. Returns, for each source, those that were taken."""
    declaring = [(node, _declared(node, [Overrides(node.settings, Path.cwd()), *sources])) for node in nodes]
    taken = [_apply(source, declaring, options) for source in sources]
    for node, declared in declaring:
        for name in declared.keys() - declarations(node.defaults()).keys():  # those of a law that was replaced
            node.settings.pop(name, None)
    return taken


def _apply(source: Overrides, nodes: _Declaring, options: dict[str, Declaration]) -> dict[str, Any]:
    taken = {}
    for key in sorted(source.values, key=lambda key: key.count(".")):
        *scope, name = key.split(".")
        if key in options:
            taken[key] = _anchored(options[key], source.values[key], source.folder)
        for node, declared in nodes:
            if name in declared and node.is_in_scope(scope):
                taken[key] = node.settings[name] = _anchored(declared[name], source.values[key], source.folder)
        if key not in taken:
            _refuse(key, source, nodes, options)
    return taken


def _refuse(key: str, source: Overrides, nodes: _Declaring, options: dict[str, Declaration]) -> None:
    *scope, name = key.split(".")
    if in_scope := [declared for node, declared in nodes if node.is_in_scope(scope)]:
        prefix = key.removesuffix(name)
        of_the_run = (each.removeprefix(prefix) for each in options if each.startswith(prefix))
        names = {each for declared in in_scope for each in declared}.union(of_the_run)
        error, keys = unknown("setting", name, names), [".".join([*scope, each]) for each in names]
    else:
        scopes = {part for node, _ in nodes for part in node.full_name.split("/") if part}
        error = unknown(f"robot or node in '{key}':", ".".join(scope), scopes)
        keys = [f"{each}.{name}" for each in scopes]
    if source.on_unknown is None:
        raise error
    source.on_unknown(key, keys)


def _check(nodes: list[NodeSpec]) -> None:
    for name, count in Counter(node.full_name for node in nodes).items():
        if count > 1:
            raise InputError(f"{count} nodes are called {name}; give each its own name or namespace")
    for node in nodes:
        node.checked_settings()


def _share_time(nodes: list[NodeSpec], external_clock: bool) -> None:
    """Let the first simulating node keep the time, unless it was told not to, and put all others on its clock."""
    simulating = [node for node in nodes if isinstance(node.checked_settings(), SimulationSettings)]
    keeper = simulating[0] if simulating and simulating[0].checked_settings().publish_clock else None
    keeper = None if external_clock else keeper
    for node in simulating:
        node.settings["publish_clock"] = node is keeper
    for node in nodes:
        node.use_sim_time = external_clock or (keeper is not None and node is not keeper)
    if keeper is not None:
        keeper.settings["wait_for"] = [node.full_name for node in nodes if node is not keeper]
