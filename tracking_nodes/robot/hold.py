"""A guard's latched emergency stop and manual override. `robot.guard_link` is the other end."""

import secrets
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Flag
from tracking_nodes.robot.messages import GUARD_ORDER_TOPIC, GUARD_STATUS_TOPIC, GuardOrder, GuardStatus

EMERGENCY_TOPIC = "/emergency_stop"
BY_HAND = "by hand: "
"""Before a robot's name among a release's `holds`: that robot passes to manual control, not to its behaviour."""
_REMEMBERED_ORDERS = 16


def is_addressed(robot: str, wanted: str) -> bool:
    """Whether `wanted` means this robot: all if it is empty, else by the end of its namespace."""
    return not wanted or robot == wanted or robot.endswith(f"/{wanted}")


class Hold:
    """What a person has stopped, or taken over, stays so until a person releases it.

    It declares its topics and services on the guard, and calls `changed` with whether the change was a release.
    """

    def __init__(self, guard: Component[Any], changed: Callable[[bool], object]) -> None:
        self._guard, self._changed = guard, changed
        self.reason = "held until released" if guard.settings.held else ""
        self.manual = False
        self._name = secrets.token_hex(4)
        """New at each stop, and after each restart. A release must quote it."""
        self._refusal = ""
        self._obeyed: deque[str] = deque(maxlen=_REMEMBERED_ORDERS)
        self._status = guard.output(GUARD_STATUS_TOPIC, GuardStatus, "its state, and the orders that it has obeyed")
        guard.input(GUARD_ORDER_TOPIC, GuardOrder, "from `tracking stop` and `release`", self._on_order, expected=False)
        # Each way of subscribing is the only one to hear, or to be sure of hearing, some kind of publisher.
        for latched, reliable in ((False, False), (False, True), (True, True)):
            handler, words = partial(self._on_button, latched), "true stops every robot"
            guard.input(EMERGENCY_TOPIC, Flag, words, handler, latched=latched, expected=False, reliable=reliable)
        guard.service("emergency_stop", "stop this robot until `release`", self._stop)
        guard.service("release", "lift the emergency stop", self._release)

    @property
    def _robot(self) -> str:
        """With the run's namespace, so that one run's guard cannot confirm a stop for another's."""
        return f"{self._guard.run_namespace}/{self._guard.namespace}".strip("/") or "/"

    def report(self, state: str) -> None:
        self._guard.health.warn_if(self.reason, "emergency", f"{self.reason}; 'tracking release' lets the robot drive")
        hold, obeyed = self._name if self.reason else "", tuple(self._obeyed)
        robot, parent = self._robot, self._robot.rpartition("/")[0]
        team = tuple(
            (name if name[:1] == "/" else f"{parent}/{name}").lstrip("/") for name in self._guard.settings.team
        )
        self._status(GuardStatus(self._guard.now, robot, state, hold, self._refusal, self.manual, obeyed, team))

    def _stop(self) -> str:
        self.reason, self._name = "emergency stop", secrets.token_hex(4)
        self._changed(False)
        return "stopped"

    def _release(self, by_hand: bool = False) -> str:
        if self._refusal:
            raise InputError(self._refusal)
        self.reason, self.manual = "", by_hand
        self._changed(True)
        return "released"

    def _on_button(self, latched: bool, flag: Flag) -> None:
        if flag.value:
            self._refusal = f"{EMERGENCY_TOPIC} is still true; publish false there first"
            self._stop()
        elif not latched:  # a kept false may be older than another publisher's true
            self._refusal = ""

    def _on_order(self, order: GuardOrder) -> None:
        """Every order is answered, since the last answer may have been lost."""
        may_release = not self._refusal and (not self.reason or self._name in order.holds)
        if order.id not in self._obeyed and is_addressed(self._robot, order.robot) and (order.stop or may_release):
            self._obeyed.append(order.id)
            if order.stop:
                self._stop()
            else:
                self._release(by_hand=BY_HAND + self._robot in order.holds)
        else:
            self._changed(False)
