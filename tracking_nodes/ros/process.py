"""A process that runs one node or several: start, spin, stop in order."""

import gc
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import rclpy
from rclpy.signals import SignalHandlerOptions

from tracking_nodes.core.dependencies import LAUNCHER_VARIABLE, explain_import
from tracking_nodes.core.errors import BAD_INPUT_CODE, InputError
from tracking_nodes.core.executables import component_class
from tracking_nodes.core.graph import GraphComponent
from tracking_nodes.ros.arguments import explained, process_arguments
from tracking_nodes.ros.executor import Executor, WaitSetExecutor, make_executor
from tracking_nodes.ros.exiting import exit_at_once, leave_dds_and_exit
from tracking_nodes.ros.graph_shell import GraphShell
from tracking_nodes.ros.local_topics import LocalTopics
from tracking_nodes.ros.progress import ProgressReporter
from tracking_nodes.ros.recorder_shell import RecorderShell
from tracking_nodes.ros.shell import Shell

_LONGEST_WAIT_S = 0.05
_DRAIN_S = 0.2
"""For the nodes' last messages to be delivered and recorded."""
_BUSY_TIMEOUT_S = 0.7
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def make_shell(executable: str, **node_options: Any) -> Shell:
    component = component_class(executable)
    usual = GraphShell if issubclass(component, GraphComponent) else Shell
    shell_class = RecorderShell if executable == "recorder" else usual
    return shell_class(executable.rpartition(":")[2], component, **node_options)


def run_nodes(nodes: Sequence[tuple[str, list[str]]], keep_running: Callable[[], bool] = lambda: True) -> NoReturn:
    """Spin nodes, each an executable with its ROS arguments, until one asks to exit or a signal comes; then exit.

    Whatever ends the run, an exception included, every node gets to stop its robot first.
    """
    shells: list[Shell] = []
    watchdog = _SignalWatchdog(shells)
    shared = process_arguments([word for _, arguments in nodes for word in arguments])
    try:
        with explained(shared):
            # rclpy's own handlers would close the publishers before the last zero command is out.
            rclpy.init(args=shared, signal_handler_options=SignalHandlerOptions.NO)
    except InputError as problem:
        exit_at_once(_report(problem))
    executor, failure = make_executor(), None
    local = LocalTopics() if isinstance(executor, WaitSetExecutor) else None
    try:
        for executable, arguments in nodes:
            if not watchdog.signalled:
                shells.append(make_shell(executable, local=local, cli_args=arguments))
                executor.add_node(shells[-1])
        gc.freeze()  # a full collection would go through all that was imported, and hold up a command
        reporter = _progress_reporter(shells)
        while not watchdog.signalled and keep_running() and not any(shell.component.wants_exit for shell in shells):
            if reporter is None:
                _spin_once(executor, shells)
            elif not executor.serve(0.0 if reporter.has_news else _LONGEST_WAIT_S):
                reporter.report()
    except Exception as error:
        failure = error
    finally:
        watchdog.disarm()
        _stop(shells, executor)
    leave_dds_and_exit(shells, 0 if failure is None else _report(failure))


class _SignalWatchdog:
    """Notes a signal, and stops the nodes from another thread if the main one stays busy, as while numba compiles.

    Python runs a handler only between two of the main thread's instructions, and one call into LLVM takes seconds.
    """

    def __init__(self, shells: list[Shell]) -> None:
        self.signalled = False
        self._shells, self._stopping = shells, threading.Lock()
        self._read_end, write_end = os.pipe()
        os.set_blocking(write_end, False)
        signal.set_wakeup_fd(write_end, warn_on_full_buffer=False)
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda received, frame: setattr(self, "signalled", True))
        threading.Thread(target=self._watch, daemon=True).start()

    def disarm(self) -> None:
        """Returns only if the other thread has not begun to end the process."""
        self._stopping.acquire()

    def _watch(self) -> None:
        while os.read(self._read_end, 1)[0] not in _STOP_SIGNALS:
            pass
        time.sleep(_BUSY_TIMEOUT_S)
        if self._stopping.acquire(blocking=False):
            _stop(list(self._shells), None)
            exit_at_once(0)


def _report(failure: Exception) -> int:
    """Print why the nodes ended, and return the exit code."""
    if cause := str(failure) if isinstance(failure, InputError) else explain_import(failure):
        print(f"error: {cause}", file=sys.stderr)
        return BAD_INPUT_CODE
    traceback.print_exception(failure)
    return 1


def _progress_reporter(shells: list[Shell]) -> ProgressReporter | None:
    """For a process that is on the simulated time of another."""
    followers = [shell for shell in shells if shell.get_parameter("use_sim_time").value]
    return ProgressReporter(followers[0]) if followers and not any(each.simulated_clock for each in shells) else None


def _spin_once(executor: Executor, shells: list[Shell]) -> None:
    """Serve the callbacks that wait. Simulated time moves only when none does, so no node here falls behind."""
    clock = next((shell.simulated_clock for shell in shells if shell.simulated_clock), None)
    busy = clock is not None and any(shell.component.jobs_running for shell in shells)
    wait = _LONGEST_WAIT_S if clock is None else min(_LONGEST_WAIT_S, max(0.0, clock.delay(slowest=busy)))
    if not executor.serve(wait) and clock is not None and clock.delay(slowest=busy) <= 0:
        clock.step()


def _stop(shells: list[Shell], executor: Executor | None) -> None:
    """There is no executor if the main thread may still be inside it."""
    recorders = [shell for shell in shells if isinstance(shell, RecorderShell)]
    for shell in shells:
        if shell not in recorders:
            if executor is not None:
                executor.remove_node(shell)
            try:
                shell.stop()
            except Exception as error:  # the other nodes still have robots to stop
                print(f"error: {shell.get_name()} did not stop cleanly: {error!r}", file=sys.stderr)
    deadline = time.monotonic() + _DRAIN_S
    while time.monotonic() < deadline:
        (time.sleep if executor is None else executor.serve)(0.01)
    for shell in recorders:
        shell.stop()


def parent_is_alive() -> Callable[[], bool]:
    """A check that turns false when the process that started this one is gone, so that no robot drives on alone."""
    parent = os.getppid()
    return lambda: os.getppid() == parent


def main(executable: str, arguments: list[str]) -> NoReturn:
    """The entry point of every node's executable. `node` runs a user's component, named in the first argument."""
    if executable == "node":
        executable, *arguments = arguments or [""]
    launcher = os.environ.pop(LAUNCHER_VARIABLE, "")
    run_nodes([(executable, arguments)], lambda: launcher in ("", str(os.getppid())))
