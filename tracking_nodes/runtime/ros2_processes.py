"""A scenario's processes under `ros2 launch`: started, restarted, stopped in order, and then reported."""

import os
from collections import Counter
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, GroupAction, OpaqueFunction, Shutdown
from launch.events import IncludeLaunchDescription, matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchDescription
from tracking_nodes.core.dependencies import LAUNCHER_VARIABLE
from tracking_nodes.core.errors import BAD_INPUT_CODE, InputError
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.runtime import programs
from tracking_nodes.runtime.launch_client import LaunchClient
from tracking_nodes.runtime.restarts import deserves_restart


def launcher_variable(context: Any) -> dict[str, str]:
    """SIGTERM and SIGKILL end `ros2 launch` without its nodes. Behind a prefix, such as gdb, it is not their parent."""
    return {} if context.launch_configurations.get("launch-prefix") else {LAUNCHER_VARIABLE: str(os.getpid())}


class Processes:
    """The end of any process ends the others, since a robot does not drive on with a part missing.

    An `included` run leaves the rest of the launch alone. `plan` is the server's.
    """

    def __init__(self, client: LaunchClient, plan: dict[str, Any], context: Any, log_level: str, included: bool):
        self._client, self._plan, self._log_level, self._included = client, plan, log_level, included
        self._environment = {**context.environment, **plan["variables"], **launcher_variable(context)}
        self._configurations = dict(context.launch_configurations)
        self._running: dict[Any, str] = {}
        """Each live process, and its executable if it is a node."""
        self._is_reporting = False
        self._asked_to_stop: set[Any] = set()
        self._restarts: Counter[str] = Counter()
        self._first_exit: tuple[str, int] | None = None
        self.is_over = False

    def start(self) -> list[Any]:
        for name, command in self._plan["programs"].items():
            self._running[ExecuteProcess(cmd=command, name=name, **self._options(name))] = ""
        for node in self._plan["nodes"]:
            self._add_node(node, node["parameters"])
        if view := self._plan["rviz"]:
            options = view | {"remappings": list(map(tuple, view["remappings"])), "env": self._environment}
            rviz = Node(package="rviz2", executable="rviz2", on_exit=self._on_window_closed, **options)
            # First, so that no robot has started if RViz turns out to be missing.
            self._running = {rviz: "", **self._running}
        return list(self._running)

    def _options(self, name: str, node: dict[str, Any] | None = None) -> dict[str, Any]:
        def on_exit(event: Any, context: Any) -> list[Any]:
            del self._running[event.action]
            goes_on = self._first_exit is None and not context.is_shutdown
            if (
                goes_on
                and node
                and node["restart_parameters"]
                and deserves_restart(event.returncode, self._restarts[name])
            ):
                return self._restart(node)
            if self._first_exit is None:
                self._first_exit = name, 0 if context.is_shutdown else event.returncode
            return self._wind_down(context)

        return {"output": "screen", "env": self._environment, "on_exit": on_exit}

    def _add_node(self, node: dict[str, Any], parameters: dict[str, Any]) -> Node:
        users_own = is_plugin(node["executable"])
        action = Node(
            package="tracking_nodes",
            executable="node" if users_own else node["executable"],
            arguments=[node["executable"]] if users_own else [],
            name=node["name"],
            namespace=node["namespace"],
            parameters=[parameters],
            remappings=list(map(tuple, node["remappings"])),
            ros_arguments=["--log-level", self._log_level],
            **self._options(node["full_name"], node),
        )
        self._running[action] = node["executable"]
        return action

    def _restart(self, node: dict[str, Any]) -> list[Any]:
        """With the remappings and parameters of the parent's group, which has closed since."""
        self._restarts[node["full_name"]] += 1
        restore = OpaqueFunction(function=lambda context: context.launch_configurations.update(self._configurations))
        return [GroupAction([restore, self._add_node(node, node["restart_parameters"])])]

    def _on_window_closed(self, event: Any, context: Any) -> list[Any]:
        del self._running[event.action]
        return self._wind_down(context) if self._first_exit else []

    def _wind_down(self, context: Any) -> list[Any]:
        # The console stays, to show the result.
        of_the_run = {each: executable for each, executable in self._running.items() if executable != "console"}
        if not of_the_run and not self._is_reporting:
            self._is_reporting = True
            context.add_completion_future(context.asyncio_loop.create_task(self._finish(context)))
        if context.is_shutdown:  # the launch is stopping them all
            return []
        # The recorder goes last, so that the bag holds the others' last messages.
        next_ones = {each for each, executable in of_the_run.items() if executable != "recorder"} or set(of_the_run)
        next_ones -= self._asked_to_stop
        self._asked_to_stop |= next_ones
        return [EmitEvent(event=ShutdownProcess(process_matcher=matches_action(each))) for each in next_ones]

    async def _finish(self, context: Any) -> None:
        assert self._first_exit is not None
        name, code = self._first_exit
        logger = get_logger("tracking_nodes")
        failure = programs.failure(name, code) if code else ""
        try:
            if code != BAD_INPUT_CODE:
                logger.info("Writing the report")
                ask = lambda: self._client.ask("report", restarts=self._restarts)  # noqa: E731
                printed = await context.asyncio_loop.run_in_executor(None, ask)
                for line in filter(str.strip, printed.splitlines()):
                    logger.info(line.rstrip())
        except InputError as problem:
            failure = failure or str(problem)
        self._client.close()
        self.is_over = True
        if self._included and not context.is_shutdown:
            for console in list(self._running):
                await context.emit_event(ShutdownProcess(process_matcher=matches_action(console)))
        if self._included or context.is_shutdown:
            if failure:
                logger.error(failure)
            return

        def fail(context: Any) -> None:
            raise InputError(failure)  # only so does `ros2 launch` exit with an error

        last = OpaqueFunction(function=fail) if failure else Shutdown(reason=f"{name} ended")
        await context.emit_event(IncludeLaunchDescription(LaunchDescription([last])))
