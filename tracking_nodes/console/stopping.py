"""Stop and release. `robot.guard_link` repeats each order and knows who has confirmed it."""

import asyncio
import math
import time
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.graph import Graph
from tracking_nodes.robot.guard_link import EXITING, FINAL_STATES, REPEAT_S, GuardLink
from tracking_nodes.robot.hold import is_addressed
from tracking_nodes.robot.messages import GUARD_ORDER_TOPIC, GUARD_STATUS_TOPIC, GuardOrder, GuardStatus

CONFIRMATION_TIMEOUT_S = 5.0
_DEPTH = 1000


class Guards:
    """All calls come from the server's thread."""

    def __init__(self, graph: Graph) -> None:
        self._link = GuardLink(graph.writer(GUARD_ORDER_TOPIC, GuardOrder))
        self._statuses = graph.reader(GUARD_STATUS_TOPIC, GuardStatus, _DEPTH)
        self._orders = graph.reader(GUARD_ORDER_TOPIC, GuardOrder, _DEPTH)
        self._stopped = -math.inf
        self.active = 0
        """How many known guards may still let their robots move. Another thread may read it."""

    def stop(self, now: float, robot: str) -> None:
        self._link.stop(now, robot)
        self._stopped = now

    def release(self, now: float, robot: str, by_hand: str) -> None:
        self._link.release(now, robot, by_hand)

    def dismiss(self, now: float, robot: str) -> None:
        """Forget a robot that has vanished, so that it no longer keeps a stop from being confirmed."""
        if robot not in (known := self.state(now)):
            raise unknown("robot", robot, known)
        if not known[robot]["silent"]:
            raise InputError(f"the guard of {robot} answers; only a silent robot can be dismissed")
        self._link.forget(robot)

    def tick(self, now: float, run_has_ended: bool) -> None:
        """Call every `REPEAT_S`."""
        for order in self._orders():
            self._link.hear_order(order)
        for status in self._statuses():
            self._link.hear_status(status, now)
        states = [(guard, guard.status.state if guard.status else "") for guard in self._link.guards(now)]
        for guard, state in states:
            if state == EXITING or (state in FINAL_STATES and guard.silent):
                self._link.forget(guard.robot)
        self.active = sum(state not in FINAL_STATES for _, state in states)
        stop_is_recent = now - self._stopped < CONFIRMATION_TIMEOUT_S
        if run_has_ended and not (self.active or stop_is_recent):
            self._link.withdraw()  # the next run is not to inherit them
        # For a while also to guards that DDS has yet to discover.
        self._link.repeat(now, always=stop_is_recent)

    def state(self, now: float) -> dict[str, dict[str, Any]]:
        """By robot. A silent guard is not known to hold its robot, whatever it last said."""
        return {
            guard.robot: {
                "state": guard.text,
                "silent": guard.silent,
                "held": bool(guard.status and guard.status.hold and not guard.silent),
                "manual": bool(guard.status and guard.status.manual),
                "order": guard.order,
                "confirmed": guard.confirmed,
            }
            for guard in self._link.guards(now)
        }

    async def outcome(self, order: str, robot: str) -> dict[str, Any]:
        """Who has confirmed the order, once all have or the timeout has passed. The order is repeated either way."""
        deadline = time.monotonic() + CONFIRMATION_TIMEOUT_S
        while True:
            now = time.monotonic()
            guards = {name: guard for name, guard in self.state(now).items() if is_addressed(name, robot)}
            confirmed = bool(guards) and all(each["order"] == order and each["confirmed"] for each in guards.values())
            superseded = any(each["order"] != order for each in guards.values())
            if confirmed or superseded or now >= deadline:
                return {"confirmed": confirmed, "guards": guards}
            await asyncio.sleep(REPEAT_S / 2)
