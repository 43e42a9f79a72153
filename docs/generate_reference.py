"""Writes the reference and the node graphs from the declarations: ./run exec python docs/generate_reference.py"""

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
_GENERATED = "This page is generated from the declarations by `docs/generate_reference.py`; do not edit it."
_PREFACE = f"""# Reference

{_GENERATED}

A setting is a ROS parameter of its node and a `name:=value` override. Those marked *live* may change while the node
runs. Topics without a leading slash are in the node's namespace, and services are `std_srvs/Trigger`. Every node also
publishes `/diagnostics` once a second. The [options of scenarios](reference/scenarios.md) belong to a whole run.
"""
_TITLES = {
    "localization": "Localization",
    "robot": "Robots and the guard",
    "pursuit": "Pursuit",
    "bearings": "Bearings",
    "network": "Sensor networks",
    "phone": "Phones",
    "hunt": "The hunt",
}
"""The methods' folders, each of which has a page."""
_COMMON = "common"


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
    yield f"## `{executable}`\n\n{inspect.getdoc(cls)}\n"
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


def page_of(module: str) -> str:
    folder = module.split(".")[1]
    return folder if folder in _TITLES else _COMMON


def command_sections() -> Iterator[tuple[str, str]]:
    """The page and the section of each kind of replay and each paper that has settings of its own."""
    of_nodes = {
        each.description for name in executables() for each in declarations(component_class(name).defaults).values()
    }
    for name, kind in sorted(kinds().items()):
        if own := [each for each in declarations(kind.defaults).values() if each.description not in of_nodes]:
            heading = f"## `replay` of {name}\n\nIt also takes the settings of the estimator's node."
            yield page_of(kind.__name__), f"{heading}\n\n{settings_table(own)}"
    for name, module in find_modules("paper").items():
        if declared := declarations(importlib.import_module(module).defaults):
            yield page_of(module), f"## `reproduce {name}`\n\n{settings_table(declared.values())}"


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
        yield f"## For {names}\n\n{settings_table(declared)}"


def reference_page(title: str, sections: Iterable[str]) -> str:
    opening = f"# Reference: {title}\n\n{_GENERATED}\nThe [index](../reference.md) explains the tables.\n"
    return "\n".join(filter(None, [opening, *sections]))


def reference() -> dict[Path, str]:
    """The index, a page for each method, and one for the scenarios' options."""
    commands = list(command_sections())
    written, index = {DOCS / "reference" / "scenarios.md": reference_page("Scenarios", run_sections())}, []
    for page, title in {**_TITLES, _COMMON: "Common nodes"}.items():
        nodes = [name for name, module in find_modules("nodes").items() if page_of(module) == page]
        sections = [part for name in nodes for part in node_section(name)]
        sections += [section for owner, section in commands if owner == page]
        file = f"reference/{page}.md"
        written[DOCS / file] = reference_page(title, sections)
        index.append((f"[{title}]({file})", ", ".join(f"[`{name}`]({file}#{name})" for name in nodes)))
    return {DOCS / "reference.md": f"{_PREFACE}\n{table(('Page', 'Nodes'), index)}", **written}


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
    return reference() | drawn


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
