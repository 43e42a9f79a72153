"""The settings that a user gave and that nothing in the run takes, such as another backend's."""

from pathlib import Path

from tracking_nodes.core.settings import declarations
from tracking_nodes.files.yaml_files import read_parameters
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file, shipped_scenarios


def ignored_settings(scenario: Scenario) -> list[str]:
    """A warning for each reason. They are not refused, so that one file or one `--vary` serves every backend."""
    if not scenario.reference:
        return []
    shipped = {path.resolve().parent for path in shipped_scenarios().values()}
    files = [each.values for each in read_scenario_file(scenario.reference).overrides if each.folder not in shipped]
    files += [read_parameters(Path(scenario.options.params))] if scenario.options.params else []
    given = dict.fromkeys(key for source in (*files, scenario.overrides) for key in source)
    options, unused = declarations(scenario.options), scenario.options.unused()
    reasons = {key: unused[name] for key in given if (name := key.rpartition(".")[2]) in unused}
    if keys := [key for key in given if key not in {*options, *reasons} and not _takers(key, scenario.nodes)]:
        # What only another robot's computer takes is not ignored.
        whole = scenario.overrides | ({"robot": ""} if "robot" in options else {})
        nodes = load_scenario(scenario.reference, whole, include_inactive=True).nodes
        for key in keys:
            if (takers := _takers(key, nodes)) and not any(node.active for node in takers):
                names = " or ".join(dict.fromkeys(node.executable for node in takers))
                reasons[key] = f"it is for {names}, which this run does not start"
    grouped = {reason: [key for key in reasons if reasons[key] == reason] for reason in reasons.values()}
    return [f"without effect here: {', '.join(keys)}; {reason}" for reason, keys in grouped.items()]


def _takers(key: str, nodes: list[NodeSpec]) -> list[NodeSpec]:
    *scope, name = key.split(".")
    return [node for node in nodes if node.is_in_scope(scope) and name in declarations(node.defaults())]
