"""Runs the nodes' callbacks, one at a time.

rclpy's executor collects every entity of every node anew for each message, which costs more than our nodes' own
work. This one keeps its wait sets, and looks at the services, seven or more to a node, only every 50 ms.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.utilities import get_default_context

_SERVICE_PERIOD_S = 0.05


def _fire(timer: Any) -> None:
    if timer.handle.is_timer_ready():
        timer.handle.call_timer()
        timer.callback()


def _deliver(subscription: Any) -> None:
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(taken[0])


def _answer(service: Any) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)


_KINDS: dict[str, Callable[[Any], object]] = {
    "timer": _fire,
    "subscription": _deliver,
    "guard_condition": lambda guard: guard.callback(),
    "service": _answer,
}


class _WaitSet:
    """Takes lists of entities, named as in `_KINDS`."""

    def __init__(self, **entities: list[Any]) -> None:
        kinds = ("subscription", "guard_condition", "timer", "client", "service", "event")
        self._set = rclpy_implementation.WaitSet(
            *(len(entities.get(kind, ())) for kind in kinds), get_default_context().handle
        )
        self._handles = [(getattr(self._set, f"add_{kind}"), one.handle) for kind in entities for one in entities[kind]]
        self._calls = {
            kind: {one.handle.pointer: partial(_KINDS[kind], one) for one in listed}
            for kind, listed in entities.items()
        }

    def ready(self, timeout: float) -> list[Callable[[], object]]:
        if not self._handles:
            time.sleep(timeout)
            return []
        self._set.clear_entities()
        for add, handle in self._handles:
            add(handle)
        self._set.wait(round(timeout * 1e9))
        return [calls[pointer] for kind, calls in self._calls.items() for pointer in self._set.get_ready_entities(kind)]


class Executor:
    """For nodes whose callbacks are plain functions and that call no service."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._sets: tuple[_WaitSet, _WaitSet] | None = None
        self._services_due = 0.0

    def add_node(self, node: Node) -> bool:
        if added := node not in self._nodes:
            self._nodes.append(node)
            node.executor = self
            self.wake()
        return added

    def remove_node(self, node: Node) -> None:
        self._nodes.remove(node)
        self.wake()

    def wake(self) -> None:
        """A node calls this when it gains or loses an entity."""
        self._sets = None

    def serve(self, timeout: float) -> bool:
        """Wait up to `timeout` seconds, then give each entity that is ready one turn. Returns whether any was."""
        if self._sets is None:
            timers, subscriptions, guards, services = map(self._all, ("timers", "subscriptions", "guards", "services"))
            often = _WaitSet(timer=timers, subscription=subscriptions, guard_condition=guards)
            self._sets = often, _WaitSet(service=services)
        often, seldom = self._sets
        served = _run(often.ready(timeout))
        if (now := time.monotonic()) >= self._services_due:
            self._services_due = now + _SERVICE_PERIOD_S
            served |= _run(seldom.ready(0.0))
        return served

    def _all(self, attribute: str) -> list[Any]:
        return [entity for node in self._nodes for entity in getattr(node, attribute)]


def _run(calls: list[Callable[[], object]]) -> bool:
    for call in calls:
        call()
    return bool(calls)
