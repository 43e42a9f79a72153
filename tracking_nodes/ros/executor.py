"""Runs the nodes' callbacks, one at a time.

rclpy's executor is only the fallback, because it collects every entity of every node anew for each message, which
costs more than our nodes' own work. `WaitSetExecutor` keeps its wait sets, and looks at the services, seven or more
to a node, and at slow timers on the steady clock, only every 50 ms. It takes each `/clock` message once for all
nodes, and before any other message.
"""

import importlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.clock import ClockType
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.utilities import get_default_context
from rosgraph_msgs.msg import Clock

_SERVICE_PERIOD_S = 0.05
_SLOW_TIMER_NS = 2 * 10**9
_INTERNALS = {
    "WaitSet": ("clear_entities", "wait", "get_ready_entities", "add_timer", "add_subscription", "add_service"),
    "Timer": ("pointer", "is_timer_ready", "call_timer"),
    "Subscription": ("pointer", "take_message"),
    "Service": ("pointer", "service_take_request"),
    "GuardCondition": ("pointer",),
}


def _rclpy_internals() -> Any:
    """rclpy's compiled module; None if it lacks anything that `WaitSetExecutor` calls."""
    try:
        internals = importlib.import_module("rclpy.impl.implementation_singleton").rclpy_implementation
    except (ImportError, AttributeError):
        return None
    whole = all(hasattr(getattr(internals, kind, None), name) for kind, names in _INTERNALS.items() for name in names)
    return internals if whole and hasattr(Subscription, "CallbackType") else None


def _fire(timer: Any) -> None:
    if timer.handle.is_timer_ready():
        timer.handle.call_timer()
        timer.callback()


def _deliver(subscription: Any) -> None:
    if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        subscription.callback(*taken[: 1 + (subscription._callback_type.name == "WithMessageInfo")])


class _SharedClock:
    """Stands for the subscriptions of several nodes to one clock, as the first of them."""

    def __init__(self, subscriptions: list[Any]) -> None:
        self._subscriptions = subscriptions
        self.handle, self.msg_type, self.raw = subscriptions[0].handle, Clock, False
        self._callback_type = subscriptions[0]._callback_type

    def callback(self, message: Clock) -> None:
        for each in self._subscriptions:
            each.callback(message)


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
        self._set = _rclpy_internals().WaitSet(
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


class WaitSetExecutor:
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
            timers, guards, services = map(self._all, ("timers", "guards", "services"))
            slow = {each for each in timers if _is_slow(each)}
            often = _WaitSet(
                timer=[each for each in timers if each not in slow],
                subscription=self._subscriptions(),
                guard_condition=guards,
            )
            self._sets = often, _WaitSet(service=services, timer=list(slow))
        often, seldom = self._sets
        served = _run(often.ready(timeout))
        if (now := time.monotonic()) >= self._services_due:
            self._services_due = now + _SERVICE_PERIOD_S
            served |= _run(seldom.ready(0.0))
        return served

    def _subscriptions(self) -> list[Any]:
        clocks: dict[str, list[Any]] = {}
        others = []
        for node in self._nodes:
            for each in node.subscriptions:
                if each.msg_type is Clock and not each.raw:
                    clocks.setdefault(each.topic_name, []).append(each)
                elif each not in getattr(node, "unserved", ()):
                    others.append(each)
        return [*map(_SharedClock, clocks.values()), *others]

    def _all(self, attribute: str) -> list[Any]:
        return [entity for node in self._nodes for entity in getattr(node, attribute)]


def _is_slow(timer: Any) -> bool:
    return bool(timer.clock.clock_type == ClockType.STEADY_TIME and timer.timer_period_ns >= _SLOW_TIMER_NS)


def _run(calls: list[Callable[[], object]]) -> bool:
    for call in calls:
        call()
    return bool(calls)


class StockExecutor(SingleThreadedExecutor):
    def serve(self, timeout: float) -> bool:
        """Like `spin_once`, but returns whether a callback ran."""
        try:
            callback, _, _ = self.wait_for_ready_callbacks(timeout_sec=timeout)
        except TimeoutException:
            return False
        callback()
        callback.result()  # raises what the callback raised
        return True


Executor = WaitSetExecutor | StockExecutor


def make_executor() -> Executor:
    return WaitSetExecutor() if _rclpy_internals() else StockExecutor()
