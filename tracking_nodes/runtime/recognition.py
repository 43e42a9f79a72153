"""Infers the scenario of a bag without `/scenario`, as the first release and `ros2 bag record` write them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import PursuitStatus, Text
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tables import write_positions
from tracking_nodes.runtime.builder import find_builder
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file, shipped_scenarios

_LEAST_OVERLAP = 0.6


def recognize(recording: Recording, scratch: Path) -> Scenario | None:
    """The one with the same namespaces and most nearly the same nodes, with the settings that the bag does show."""
    heard = {status.node for status in recording[DIAGNOSTICS_TOPIC] if status.node.startswith("/")}

    def overlap(scenario: Scenario) -> float:
        names = {node.full_name for node in scenario.nodes}
        alike = _namespaces(names) == _namespaces(heard)
        return len(names & heard) / len(names | heard) if alike else 0.0

    best = max(_candidates(), key=overlap)
    if overlap(best) < _LEAST_OVERLAP:
        return None
    for number, node in enumerate(best.nodes):
        declared = declarations(node.checked_settings())
        shown = _shown_settings(node, recording, scratch / str(number))
        node.settings |= {name: value for name, value in shown.items() if name in declared}
    return replace(best, reference="")


def _namespaces(full_names: set[str]) -> set[str]:
    return {name.rpartition("/")[0] for name in full_names} - {""}


def _candidates() -> Iterator[Scenario]:
    for name in shipped_scenarios():
        declared = declarations(find_builder(read_scenario_file(name).builder).defaults)
        backends = declared["backend"].options() if "backend" in declared else ()
        for overrides in ({}, *({"backend": each} for each in backends)):
            with suppress(InputError):
                yield load_scenario(name, overrides)


def _shown_settings(node: NodeSpec, recording: Recording, stem: Path) -> dict[str, Any]:
    """What the node published of its own settings: an estimator's setup, and a pursuer's law."""
    values: dict[str, Any] = {}
    for port in node.component().outputs:
        for record in recording[node.topic(port.topic)][-1:]:
            if isinstance(record, PursuitStatus):
                values["law"] = record.law
            elif isinstance(record, Text) and port.topic.endswith("_setup"):
                setup = Setup.from_text(record.value, Health())
                values |= setup.settings
                if setup.beacons:
                    values["beacons"] = f"{stem}.csv"
                    write_positions(Path(values["beacons"]), "beacon", setup.beacons)
    return values
