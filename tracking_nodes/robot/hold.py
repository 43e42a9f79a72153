"""A guard's memory of who has stopped its robot. `robot.guard_link` is the other end."""

import secrets
from collections import deque

from tracking_nodes.robot.messages import GuardOrder

EMERGENCY_TOPIC = "/emergency_stop"
_REMEMBERED_ORDERS = 16


def is_addressed(robot: str, wanted: str) -> bool:
    """Whether `wanted` means this robot: all if it is empty, else by the end of its namespace."""
    return not wanted or robot == wanted or robot.endswith(f"/{wanted}")


class Hold:
    """What a person has stopped, or taken over, stays so until a person releases it."""

    def __init__(self, robot: str) -> None:
        self.robot = robot
        self.reason = ""
        self.name = ""
        """New at each stop, and after each restart. A release must quote it."""
        self.manual = False
        self.button_pressed = False
        self.obeyed: deque[str] = deque(maxlen=_REMEMBERED_ORDERS)

    @property
    def refusal(self) -> str:
        return f"{EMERGENCY_TOPIC} is still true; publish false there first" if self.button_pressed else ""

    def stop(self, reason: str = "emergency stop") -> None:
        self.reason, self.name = reason, secrets.token_hex(4)

    def release(self) -> None:
        self.reason = self.name = ""
        self.manual = False

    def obey(self, order: GuardOrder) -> None:
        if order.id in self.obeyed or not is_addressed(self.robot, order.robot):
            return
        if order.stop:
            self.stop()
        elif self.refusal or (self.name and self.name not in order.holds):
            return
        else:
            self.release()
        self.obeyed.append(order.id)
