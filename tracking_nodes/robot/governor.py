"""Turns a wanted motion into the nearest safe one, and names the limit that holds."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from tracking_nodes.core.geometry import clip
from tracking_nodes.core.records import Command
from tracking_nodes.robot.collision_avoidance import Hazard, Limits, Margins, safe_speed, safe_turn, with_swing
from tracking_nodes.robot.motion_check import BACKWARDS, FORWARDS
from tracking_nodes.robot.sensor_monitor import SensorMonitor

_LONGEST_STEP_S = 0.15
_STILL_M_PER_S = 0.01
_CREEP_TURN_RATE = 0.3
"""In rad/s: the tail of a Pioneer then moves about as fast as the robot creeps."""
_BLOCKED_SHARE = 0.25
"""Of the creeping speed. A way in which the robot may go no faster counts as blocked."""
_UNCOVERED = {FORWARDS: "space ahead that no sensor covers", BACKWARDS: "space behind that no sensor covers"}


class Hazards(NamedTuple):
    """A function of the margins and of how far the robot may travel; what it gives was true `age` seconds ago."""

    near: Callable[[Margins, float], Iterable[Hazard]]
    age: float = 0.0
    sensed: bool = False


class Governor:
    """Creeping is rationed: each metre of it must be earned back by one of ordinary driving, or by `forgive`."""

    def __init__(self, limits: Limits, monitor: SensorMonitor) -> None:
        self._limits, self._margins, self._monitor = limits, limits.margins(), monitor
        self.is_holding = False
        """Whether it has just all but stopped a robot that was told to move."""
        self._crept = 0.0

    def forgive(self) -> None:
        self._crept = 0.0

    def limit(
        self, wanted: Command, sent: Command, now: float, known: Hazards | None, doubt: str, by_hand: bool
    ) -> tuple[float, float, str]:
        """Speed, turn rate and state. `known` is what the pose shows; with a `doubt` the robot only creeps."""
        limits, step = self._limits, min(max(now - sent.time, 0.0), _LONGEST_STEP_S)
        v = sent.v + clip(clip(wanted.v, limits.max_speed) - sent.v, limits.max_acceleration * step)
        w = sent.w + clip(clip(wanted.w, limits.max_turn_rate) - sent.w, limits.max_turn_acceleration * step)
        state, self.is_holding = "", False
        if abs(wanted.v) > limits.max_speed:
            state = f"by max_speed ({limits.max_speed:g} m/s)"
        elif abs(wanted.w) > limits.max_turn_rate:
            state = f"by max_turn_rate ({limits.max_turn_rate:g} rad/s)"
        if not (v or w):
            return v, w, f"slowed {state}" if state else "driving"

        sources = [known] if known else []
        if sensed := self._monitor.hazards():
            sources.append(Hazards(lambda margins, travel: sensed, sensed=True))
        while by_hand and sources and self._is_trapped(sources):
            doubt = doubt or "hazards before and behind, which only the driver can judge"
            del sources[0]
        if by_hand and doubt and abs(w) > _CREEP_TURN_RATE:
            w, state = clip(w, _CREEP_TURN_RATE), f"to a creep by {doubt}"

        way = FORWARDS if v > 0 else BACKWARDS
        if v and (seen := self._speed_in_view(way)) < abs(v):
            if seen < limits.creep_speed:
                doubt = doubt or _UNCOVERED[way]
            else:
                v, state = way * seen, "by the short range of its sensors"
        if doubt and abs(v) > limits.creep_speed:
            v, state = way * limits.creep_speed, f"to a creep by {doubt}"

        v, w, hazard = self._avoid(v, w, sources)
        if w and self._monitor.motion.barred:
            w, hazard = 0.0, hazard or "a contact"
        if v and not by_hand and self._monitor.proximity.is_blocked(way):
            v, hazard = 0.0, "an obstacle on scan that is too near to measure"
        if hazard:
            state = f"by {hazard}" + f", and by {doubt}" * bool(doubt)
        if v and doubt and not by_hand and self._crept >= limits.creep_distance:
            v, state = 0.0, f"to a halt by {doubt}, after creeping {limits.creep_distance:g} m"
        self.is_holding = bool(state) and (abs(v) < _STILL_M_PER_S <= abs(wanted.v) or (hazard != "" and not (v or w)))
        self._crept = max(0.0, self._crept + abs(v) * step * (1 if doubt and not by_hand else -1))
        return v, w, f"slowed {state}" if state else "driving"

    def _speed_in_view(self, way: int) -> float:
        """From which the robot stops within what its sensors cover. One that has none drives by the map alone."""
        if not self._monitor.proximity.has_sensors:
            return math.inf
        room, age = self._monitor.proximity.covered(way), self._monitor.reading_age()
        return min(margins.speed_within(room, age) for margins in self._margins)

    def _is_trapped(self, sources: Sequence[Hazards]) -> bool:
        creep = self._limits.creep_speed
        return all(abs(self._avoid(v, 0.0, sources)[0]) < _BLOCKED_SHARE * creep for v in (creep, -creep))

    def _avoid(self, v: float, w: float, sources: Sequence[Hazards]) -> tuple[float, float, str]:
        limits, binding = self._limits, ""
        for margins in self._margins:
            for near, age, sensed in reversed(sources):
                travel = margins.stopping_distance(abs(v)) + abs(v) * age
                hazards = near(margins, travel)
                # By the pose alone a disc may always turn: only its error can have put a wall within the radius.
                if w and (limits.outline or sensed):
                    hazards = list(hazards)
                    w, hazard = safe_turn(w, hazards, limits, margins, age)
                    binding = hazard or binding
                if v:
                    v, hazard = safe_speed(v, w, with_swing(hazards, w, limits, margins, age), margins, age)
                    binding = hazard or binding
        return v, w, binding
