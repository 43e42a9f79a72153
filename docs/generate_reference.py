"""Writes reference.md and the node graphs from the declarations: ./run exec python docs/generate_reference.py"""

import importlib
import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import DIAGNOSTICS_TOPIC, FINISHED_TOPIC
from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.executables import component_class, executables
from tracking_nodes.core.settings import Declaration, declarations
from tracking_nodes.runtime.builder import find_builder
from tracking_nodes.runtime.replay import kinds
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file, shipped_scenarios

DOCS = Path(__file__).resolve().parent
_PREFACE = """# Reference

Generated from the declarations by `docs/generate_reference.py`; do not edit. A setting is a ROS parameter of its node
and a `name:=value` override. Those marked *live* may change while the node runs. Topics without a leading slash are
in the node's namespace, and services are `std_srvs/Trigger`. Every node also publishes `/diagnostics` once a second.
"""


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(list(header)) + "|", *lines[1:], ""]) if lines[1:] else ""


def shown(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(shown, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)


def settings_table(declared: Iterable[Declaration]) -> str:
    def row(each: Declaration) -> list[str]:
        default = f"`{shown(each.default)}`" if shown(each.default) else ""
        return [f"`{each.name}`" + (" *live*" * each.live), default, each.unit, each.allowed(), each.description]

    return table(("Setting", "Default", "Unit", "Allowed", "Meaning"), map(row, declared))


def node_section(executable: str) -> Iterator[str]:
    cls = component_class(executable)
    component = cls(cls.defaults)
    yield f"### `{executable}`\n\n{inspect.getdoc(cls)}\n"
    rows = {
        (f"`{port.topic}`", way, f"`{codec_for_record(port.record_type).ros_type.replace('/msg/', '/')}`"): port
        for way, ports in (("in", component.inputs), ("out", component.outputs))
        for port in ports
        if port.topic != DIAGNOSTICS_TOPIC
    }
    topics = [[*row, port.description + (" (latched)" * port.latched)] for row, port in rows.items()]
    topics += [[f"`{each.name}`", "service", "", each.description] for each in component.services]
    yield table(("Topic", "", "Type", "Meaning"), topics)
    yield settings_table(declarations(cls.defaults).values())


def other_settings(modules: dict[str, Any], known: set[str]) -> Iterator[tuple[str, str]]:
    """For each module, the table of its settings that are not `known` from elsewhere."""
    for name, module in sorted(modules.items()):
        declared = declarations(module.defaults)
        yield name, settings_table(each for each in declared.values() if each.description not in known)


def run_sections() -> Iterator[str]:
    """Options grouped by the scenarios that take them, so that each stands once."""
    takers: dict[Declaration, list[str]] = defaultdict(list)
    for name in shipped_scenarios():
        defaults = find_builder(read_scenario_file(name).builder).defaults
        for each in declarations(defaults).values():
            takers[each].append(f"`{name}`")
    groups: dict[str, list[Declaration]] = defaultdict(list)
    for each, names in takers.items():
        groups["every scenario" if len(names) == len(shipped_scenarios()) else ", ".join(names)].append(each)
    for names, declared in groups.items():
        yield f"### For {names}\n\n{settings_table(declared)}"


def reference() -> str:
    of_nodes = {
        each.description for name in executables() for each in declarations(component_class(name).defaults).values()
    }
    parts = [
        _PREFACE,
        " · ".join(f"[`{name}`](#{name})" for name in executables()) + "\n",
        "## Runs\n",
        *run_sections(),
    ]
    parts += ["## Nodes\n", *(part for name in executables() for part in node_section(name))]
    parts.append("## Commands\n\n`tracking replay` also takes the settings of the estimator's node.\n")
    parts += [f"### `replay` of {name}\n\n{text}" for name, text in other_settings(kinds(), of_nodes) if text]
    papers = {name: importlib.import_module(module) for name, module in find_modules("paper").items()}
    parts += [f"### `reproduce {name}`\n\n{text}" for name, text in other_settings(papers, set()) if text]
    return "\n".join(filter(None, parts))


def graph(name: str, left_out: tuple[str, ...] = ()) -> str:
    """A scenario's nodes and topics in Mermaid, without the referee, the markers and the nodes that begin as given."""
    nodes = [
        node for node in load_scenario(name).nodes if not node.full_name.startswith(("/referee", "/markers", *left_out))
    ]
    components = {node.full_name: node.component() for node in nodes}
    lines, edges = ["```mermaid", "flowchart LR"], defaultdict(list)
    for sender in nodes:
        for topic in dict.fromkeys(sender.topic(output.topic) for output in components[sender.full_name].outputs):
            for reader in nodes:
                if (
                    topic != FINISHED_TOPIC
                    and reader is not sender
                    and any(reader.topic(p.topic) == topic for p in components[reader.full_name].inputs)
                ):
                    edges[sender.full_name, reader.full_name].append(topic.rpartition("/")[2])
    numbers = {node.full_name: f"n{index}" for index, node in enumerate(nodes)}
    for namespace in dict.fromkeys(node.namespace for node in nodes):
        boxes = [f"{numbers[node.full_name]}[{node.name}]" for node in nodes if node.namespace == namespace]
        lines += (
            [f"  subgraph {namespace}", f"    {'; '.join(boxes)}", "  end"] if namespace else [f"  {'; '.join(boxes)}"]
        )
    lines += [
        f"  {numbers[a]} -- {', '.join(dict.fromkeys(topics))} --> {numbers[b]}" for (a, b), topics in edges.items()
    ]
    return "\n".join([*lines, "```"])


def pages() -> dict[Path, str]:
    """What each generated page should hold."""
    graphs = {
        "architecture.md": graph("pursuit", ("/evader/c", "/evader/e", "/evader/g")),
        "hunt.md": graph("hunt", ("/simulator", "/rover", "/spotter", "/hunter/cricket")),
    }
    drawn = {
        DOCS / name: re.sub("(?s)```mermaid.*?```", text, (DOCS / name).read_text()) for name, text in graphs.items()
    }
    return {DOCS / "reference.md": reference(), **drawn}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
