"""The scenario of a run, as its bag holds it on `/scenario`: JSON, format version 1.

It has the options and the nodes as they ran, and the files that their settings name, so a report needs nothing else.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.executables import component_class, executables
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.core.settings import Settings, declarations
from tracking_nodes.files.occupancy_maps import pack_map, unpack_map
from tracking_nodes.runtime.builder import Builder, Robot, find_builder
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file, shipped_scenarios

FORMAT_VERSION = 1
LARGEST_FILE_BYTES = 8 * 2**20
_SECRETS = ("token", "password")


def to_text(scenario: Scenario, namespace: str = "") -> str:
    files: dict[str, str] = {}

    def values(settings: Settings) -> dict[str, Any]:
        declared = [each for each in declarations(settings).values() if not each.name.endswith(_SECRETS)]
        for path in (getattr(settings, each.name) for each in declared if each.path and not each.is_list):
            if path not in files and Path(path).is_file() and Path(path).stat().st_size <= LARGEST_FILE_BYTES:
                files[path] = base64.b64encode(zlib.compress(Path(path).read_bytes())).decode()
        return {each.name: getattr(settings, each.name) for each in declared}

    nodes = [
        {"executable": node.executable, "namespace": node.namespace, "name": node.name, "remap": node.remap}
        | {"use_sim_time": node.use_sim_time, "settings": values(node.checked_settings())}
        for node in scenario.nodes
    ]
    overrides = {name: value for name, value in scenario.overrides.items() if not name.endswith(_SECRETS)}
    record: dict[str, Any] = {"version": FORMAT_VERSION, "name": scenario.name, "description": scenario.description}
    record |= {"builder": read_scenario_file(scenario.reference).builder, "options": values(scenario.options)}
    record |= {"reference": scenario.reference, "overrides": overrides, "namespace": namespace}
    maps = {path for node in scenario.nodes if (path := getattr(node.checked_settings(), "map", ""))}
    record |= {"maps": {path: pack_map(Path(path)) for path in sorted(maps)}}
    return json.dumps(
        record | {"robots": list(map(asdict, scenario.robots)), "nodes": nodes, "files": files}, default=str
    )


class _RecordedNode(NodeSpec):
    def defaults(self) -> Any:
        """Without those of a user's law: no code runs because a bag names it."""
        return component_class(self.executable).defaults


class RunRecord:
    """A record that was read, with its files unpacked into `scratch`."""

    def __init__(self, text: str, scratch: Path) -> None:
        try:
            content = json.loads(text)
            if content["version"] != FORMAT_VERSION:
                raise InputError(f"it is of version {content['version']}, and this release reads {FORMAT_VERSION}")
            self.namespace, self.builder = str(content["namespace"]), str(content["builder"])
            self._files = {
                path: _unpacked(data, scratch / f"{number}-{Path(path).name}")
                for number, (path, data) in enumerate(content["files"].items())
            }
            for number, (path, packed) in enumerate(content.get("maps", {}).items()):
                self._files[path] = unpack_map(packed, scratch / f"map-{number}.yaml")
            self.scenario = self._scenario(content)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, zlib.error) as problem:
            raise InputError(f"the bag's record of its scenario cannot be read: {problem}") from None

    @property
    def has_builder(self) -> bool:
        """A user's own is not loaded: no code runs because a bag names it."""
        return self.builder.lower() in find_modules("scenarios")

    def _scenario(self, content: dict[str, Any]) -> Scenario:
        builder = find_builder(self.builder) if self.has_builder else Builder(lambda *_: [])
        options = builder.defaults.updated(self._values(builder.defaults, content["options"]))
        nodes: list[NodeSpec] = [
            _RecordedNode(**each) for each in content["nodes"] if each["executable"] in executables()
        ]
        for node in nodes:
            node.settings = self._values(node.defaults(), node.settings)
            node.checked_settings()
        robots = [Robot(**each | {"start": tuple(each["start"])}) for each in content["robots"]]
        overrides = content["overrides"]
        declared = [declarations(each) for each in (options, *(node.checked_settings() for node in nodes))]
        paths = {name for group in declared for name, each in group.items() if each.path}
        needs_files = any(key.rpartition(".")[2] in paths or is_plugin(str(value)) for key, value in overrides.items())
        # With its reference, a report may simulate the scenario again.
        repeatable = content["reference"] in shipped_scenarios() and not needs_files
        source = (content["reference"], overrides) if repeatable else ("", {})
        return Scenario(str(content["name"]), str(content["description"]), builder, options, robots, nodes, *source)

    def _values(self, defaults: Settings, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those that this release still has, with the unpacked files in place of the original ones."""
        declared = declarations(defaults)
        known = {name: value for name, value in values.items() if name in declared}
        return {name: self._files.get(str(v), v) if declared[name].path else v for name, v in known.items()}


def _unpacked(data: str, path: Path) -> str:
    path.write_bytes(zlib.decompressobj().decompress(base64.b64decode(data), LARGEST_FILE_BYTES))
    return str(path)
