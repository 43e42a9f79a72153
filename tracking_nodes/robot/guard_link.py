"""Stops and releases robots over a link that loses messages, and knows which guards have confirmed."""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tracking_nodes.robot.hold import BY_HAND, is_addressed
from tracking_nodes.robot.messages import STOPPED, GuardOrder, GuardStatus

REPEAT_S = 0.1
SILENT_S = 2.0
RELEASE_TIMEOUT_S = 20.0
"""A release then lapses, so that a robot which comes back into range later does not drive off by itself."""
EXITING = STOPPED + "the guard is exiting"
FINAL_STATES = (STOPPED + "the run is over", EXITING)
"""A guard never lets its robot move again after one of these."""
_MOST_ROBOTS = 500


@dataclass(frozen=True)
class GuardView:
    """One known guard. `status` is its last message, if any; `confirmed` is None where no order concerns it."""

    robot: str
    status: GuardStatus | None
    silent: bool
    order: str
    """`stop` or `release`: the last that concerns it. Empty if none does."""
    confirmed: bool | None

    @property
    def text(self) -> str:
        """What it does and why, in words."""
        if self.status is None or self.silent:
            return "its guard does not answer"
        refused = self.order == "release" and not self.confirmed and self.status.refusal
        return refused or self.status.state


class _Request:
    def __init__(self, robot: str, stop: bool, end: float) -> None:
        self.id, self.robot, self.stop, self.end = secrets.token_hex(8), robot, stop, end
        self.holds: dict[str, str] = {}
        """Each guard's hold as first heard. A stop that comes later is not this release's to lift."""
        self.by_hand = ""
        self.overtaken = False
        self.confirmed: set[str] = set()


class GuardLink:
    """Give it every `GuardStatus` and `GuardOrder` heard, and call `repeat` every `REPEAT_S`. Times are the caller's.

    A guard is known once it has spoken, or another has named it in its team, or it was given to `expect`.
    """

    def __init__(self, send: Callable[[GuardOrder], object]) -> None:
        self._send = send
        self._heard: dict[str, tuple[GuardStatus | None, float]] = {}
        self._forgotten: deque[str] = deque(maxlen=_MOST_ROBOTS)
        self._requests: list[_Request] = []
        self._stops: deque[str] = deque(maxlen=_MOST_ROBOTS)

    def expect(self, robots: Iterable[str]) -> None:
        for robot in robots:
            if len(self._heard) < _MOST_ROBOTS and robot not in self._forgotten:
                self._heard.setdefault(robot, (None, -math.inf))

    def forget(self, robot: str) -> None:
        """Expect nothing more of this guard, whoever names it, until it speaks. A standing stop then holds it anew."""
        del self._heard[robot]
        self._forgotten.append(robot)
        for request in self._requests:
            request.confirmed.discard(robot)

    def withdraw(self) -> None:
        """Repeat no order any longer. What the guards have obeyed stays in force."""
        self._requests = []

    def stop(self, now: float, robot: str = "") -> None:
        """Hold one robot, or all. It is repeated for as long as a known guard has not confirmed."""
        self._begin(_Request(robot, True, math.inf), now)

    def release(self, now: float, robot: str = "", by_hand: str = "") -> None:
        """Free one robot, or all, and give them back to their behaviours, but for the one that is driven `by_hand`."""
        request = _Request(robot, False, now + RELEASE_TIMEOUT_S)
        request.by_hand = by_hand and BY_HAND + by_hand
        request.holds = {view.robot: view.status.hold for view in self.guards(now) if view.status and not view.silent}
        self._begin(request, now)

    def hear_status(self, status: GuardStatus, now: float) -> None:
        if status.robot in self._forgotten:
            self._forgotten.remove(status.robot)
        self.expect((status.robot, *status.team))
        if status.robot not in self._heard:
            return
        self._heard[status.robot] = status, now
        for request in self._requests:
            if not request.overtaken:
                request.holds.setdefault(status.robot, status.hold)
            if request.id in status.obeyed:
                request.confirmed.add(status.robot)

    def hear_order(self, order: GuardOrder) -> None:
        """A stop that begins during a release may be one of the holds that the release hears of afterwards."""
        if order.stop and order.id not in self._stops:
            self._stops.append(order.id)
            for request in self._requests:
                request.overtaken = True

    def repeat(self, now: float, always: bool = False) -> None:
        """Send again what a known guard has not confirmed; with `always`, also for guards that are not known yet."""
        for request in self._requests:
            concerned = {robot for robot in self._heard if self._request_for(robot) is request}
            unanswered = not request.confirmed and request is self._requests[-1]
            if now <= request.end and (always or unanswered or concerned - request.confirmed):
                self._publish(request, now)

    def guards(self, now: float) -> list[GuardView]:
        """Every known guard, by name."""
        views = []
        for robot, (status, arrival) in sorted(self._heard.items()):
            request = self._request_for(robot)
            order = "" if request is None else "stop" if request.stop else "release"
            confirmed = None if request is None else robot in request.confirmed
            views.append(GuardView(robot, status, not abs(now - arrival) <= SILENT_S, order, confirmed))
        return views

    def _request_for(self, robot: str) -> _Request | None:
        return next((each for each in reversed(self._requests) if is_addressed(robot, each.robot)), None)

    def _begin(self, request: _Request, now: float) -> None:
        kept = [each for each in self._requests if not is_addressed(each.robot, request.robot)]
        if request.stop:
            self._stops.append(request.id)
            for earlier in kept:
                earlier.end = earlier.end if earlier.stop else -math.inf
        self._requests = [*kept[-_MOST_ROBOTS:], request]
        self._publish(request, now)

    def _publish(self, request: _Request, now: float) -> None:
        holds = () if request.stop else tuple(filter(None, (*request.holds.values(), request.by_hand)))
        self._send(GuardOrder(now, request.id, request.robot, request.stop, holds))
