"""A user's law or evasion, in each of the forms that it may take, and the check of what it returns."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.plugins import load_plugin
from tracking_nodes.pursuit.laws import Engagement, Law
from tracking_nodes.pursuit.policies import PolicyController
from tracking_nodes.pursuit.returned import as_number, as_pair, shown

FIRST_STEP_S = 0.1
"""What the first step is told, so that it may divide by it. A Pioneer reports ten times a second."""


class Controller:
    """Holds a user's object with a `step`, for one robot and one run."""

    def __init__(self, name: str, make: Callable[[Any], Any], settings: Any, health: Health) -> None:
        self._name, self._make, self._health = name, make, health
        self._own = make(settings)
        self._last_time = -math.inf
        self._motion = 0.0, 0.0

    def reconfigure(self, settings: Any) -> None:
        """It keeps its state, unless it offers no way to take new settings."""
        if hasattr(self._own, "reconfigure"):
            self._own.reconfigure(settings)
        elif hasattr(self._own, "settings"):
            self._own.settings = settings
        else:
            self._own = self._make(settings)

    def motion(self, engagement: Engagement) -> tuple[float, float]:
        """Speed (m/s) and turn rate (rad/s)."""
        seconds, self._last_time = engagement.time - self._last_time, engagement.time
        if seconds:
            returned = self._own.step(engagement, seconds if 0 < seconds < math.inf else FIRST_STEP_S)
            speed, turn_rate = as_pair(returned, f"{self._name} returned", "return (speed, turn_rate), two numbers")
            self._motion = (speed, turn_rate) if is_usable(speed + turn_rate, self._name, self._health) else (0.0, 0.0)
        return self._motion


def load_controller(reference: str, settings: Any, health: Health) -> Controller | Law:
    """A `Controller` of a class or a policy; a function of an engagement and settings stays a function."""
    plugin, name = load_plugin(reference), short_name(reference)
    if isinstance(plugin, type) and hasattr(plugin, "step"):
        if not _takes(plugin, 1):
            raise InputError(f"{name} cannot be made from its settings; give it __init__(self, settings)")
        if inspect.isfunction(inspect.getattr_static(plugin, "step")) and not _takes(plugin.step, 3):
            raise InputError(f"{name}.step takes other arguments; write step(self, engagement, seconds)")
        return Controller(name, plugin, settings, health)
    if isinstance(plugin, type) and any("__call__" in vars(each) for each in plugin.__mro__) and _takes(plugin, 0):
        return Controller(name, lambda given: PolicyController(plugin(), given, name), settings, health)
    if callable(plugin) and not isinstance(plugin, type):
        if _takes(plugin, 2):
            return _checked_law(plugin, name, health)
        if _takes(plugin, 1):
            return Controller(name, lambda given: PolicyController(plugin, given, name), settings, health)
    raise InputError(
        f"{name} is no controller; name a class with step(self, engagement, seconds), a function of "
        "(engagement, settings), or a policy, which takes only an observation"
    )


def short_name(reference: str) -> str:
    return reference.rpartition("/")[2]


def is_usable(number: float, name: str, health: Health) -> bool:
    """A stray NaN is no reason to end a run, but it stops the robot, and the warning stays."""
    if not math.isfinite(number):
        health.count("steps without a finite command")
        health.warn("not finite", f"{name} returned NaN or infinity; the robot stands whenever it does")
    return math.isfinite(number)


def _checked_law(function: Law, name: str, health: Health) -> Law:
    def law(engagement: Engagement, settings: Any) -> float | None:
        if (returned := function(engagement, settings)) is None:
            return None
        if (turn_rate := as_number(returned)) is None:
            raise InputError(
                f"{name} returned {shown(returned)}; return a turn rate in rad/s, or None. To set the speed too, "
                "write a class with step(self, engagement, seconds)"
            )
        is_usable(turn_rate, name, health)
        return turn_rate

    return law


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        pass
    return True
