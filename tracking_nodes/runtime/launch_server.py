"""Answers a launch file on the nodes' Python, and holds what its run needs until the end. See `launch_client`."""

import io
import json
import os
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

from tracking_nodes.core.dependencies import explain_import
from tracking_nodes.core.errors import InputError
from tracking_nodes.files.results import results_folder
from tracking_nodes.runtime import launch_arguments, rviz
from tracking_nodes.runtime.environment import thread_limit
from tracking_nodes.runtime.exports import parse_formats
from tracking_nodes.runtime.launch_arguments import Given
from tracking_nodes.runtime.namespacing import nodes_under
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.preparation import prepare


class Server:
    def __init__(self, resources: ExitStack) -> None:
        self._resources = resources

    def scenario_arguments(self, scenario: str, settings: list[str]) -> list[tuple[str, str, str]]:
        return launch_arguments.of_scenario(scenario, settings)

    def node_arguments(self, executables: list[str], shipped: str, settings: list[str]) -> list[tuple[str, str, str]]:
        return launch_arguments.of_nodes(executables, Path(shipped), settings)

    def node_parameters(self, executables: list[str], shipped: str, given: dict[str, Any]) -> dict[str, Any]:
        """The checked parameters of nodes that run outside any scenario."""
        arguments = Given(**given)
        nodes = arguments.load_nodes(executables, Path(shipped))
        return {"parameters": {node.name: node.parameters() for node in nodes}, "warnings": arguments.warnings}

    def plan(self, scenario: str, out: str, given: dict[str, Any], namespace_taken: bool) -> dict[str, Any]:
        """All that the launch must start, and with which variables."""
        arguments = Given(**given)
        self._namespace = namespace = arguments.namespace
        self._folder = results_folder(Path(out) if out else None, Path(scenario).stem, "bag", rviz.FILE_NAME).resolve()
        self._exports = parse_formats([arguments.values.pop("export", "")], self._folder)
        self._scenario = loaded = arguments.load_scenario(scenario, self._folder / "bag")
        neighbours: Any = "apart" if namespace_taken else "join" if arguments.included else "any"
        run = prepare(loaded, self._resources, namespace, neighbours)
        nodes = nodes_under(loaded, namespace)
        view = rviz.write_config(loaded, namespace, self._folder)
        if namespace_taken:
            run.notices.append("Another run of this launch has the same namespace; give each its own with namespace:=")
        return {
            "notices": [*run.notices, f"Recording to {self._folder / 'bag'}"],
            "warnings": arguments.warnings,
            "variables": run.variables,
            "programs": run.programs,
            "nodes": [_described(node, namespace) for node in nodes],
            "rviz": rviz.node_options(nodes, view) if loaded.options.rviz else None,
        }

    def report(self, restarts: dict[str, int]) -> str:
        """Writes the summary and the report as `tracking launch` does, and returns what that prints."""
        from tracking_nodes.runtime.bag_report import deliver_run

        with redirect_stdout(io.StringIO()) as printed:
            deliver_run(self._scenario, self._folder, restarts, self._namespace, self._exports)
        return printed.getvalue()


def _described(node: NodeSpec, namespace: str) -> dict[str, Any]:
    return {
        "executable": node.executable,
        "name": node.name,
        "namespace": f"/{node.namespace}",
        "full_name": node.full_name,
        "remappings": list(node.remap.items()),
        "parameters": node.parameters(namespace),
        "restart_parameters": node.restarted().parameters(namespace) if node.restart else None,
    }


def main() -> None:
    os.environ.update(thread_limit())
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a user's builder may print
    with ExitStack() as resources:
        server = Server(resources)
        for line in sys.stdin:
            question, details = json.loads(line)
            try:
                reply = {"answer": getattr(server, question)(**details)}
            except (InputError, OSError) as problem:
                reply = {"error": " ".join(str(problem).split())}
            except Exception as error:
                if not explain_import(error):
                    raise
                reply = {"error": explain_import(error)}
            print(json.dumps(reply), file=replies, flush=True)
