"""How a sensor may move (section 3.3.1): it turns and changes speed at an instant, then keeps a straight leg.

A sensor's state is (x, y, heading, speed). A control is (turn, throttle), each from −1 to 1 across what the limits
allow from that state, so that every control is a legal manoeuvre.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.settings import Settings, setting


class ManoeuvreLimits(NamedTuple):
    """Limits of one manoeuvre, in seconds, m/s and radians."""

    period: float
    min_speed: float
    max_speed: float
    max_speed_change: float
    max_turn: float


@dataclass(frozen=True)
class ManoeuvreSettings(Settings):
    leg_time: float = setting(1.0, "s", "time from one manoeuvre to the next", low=0.05, high=3600)
    sensor_min_speed: float = setting(0.0, "m/s", "the least speed of a leg", low=0, high=1e4)
    sensor_max_speed: float = setting(0.35, "m/s", "the greatest speed of a leg", low=0.001, high=1e4)
    leg_speed_change: float = setting(0.35, "m/s", "the most that a manoeuvre changes the speed", low=0)
    leg_turn: float = setting(0.8, "rad", "the most that a manoeuvre turns", low=0.001, high=math.pi)

    def check(self) -> None:
        super().check()
        if self.sensor_min_speed > self.sensor_max_speed:
            raise InputError(
                f"sensor_min_speed ({self.sensor_min_speed:g} m/s) is above sensor_max_speed "
                f"({self.sensor_max_speed:g} m/s); lower the first or raise the second"
            )

    @property
    def limits(self) -> ManoeuvreLimits:
        speeds = self.sensor_min_speed, self.sensor_max_speed, self.leg_speed_change
        return ManoeuvreLimits(self.leg_time, *speeds, self.leg_turn)


@compiled
def speed_range(speed: float, limits: ManoeuvreLimits) -> tuple[float, float]:
    """The least and greatest speed of the next leg, for a `speed` within the limits."""
    change = limits.max_speed_change
    return max(limits.min_speed, speed - change), min(limits.max_speed, speed + change)


@compiled
def manoeuvre(before: Array, turn: float, throttle: float, limits: ManoeuvreLimits, after: Array) -> None:
    """Write the state at the end of the next leg into `after`."""
    low, high = speed_range(before[3], limits)
    heading, speed = before[2] + turn * limits.max_turn, low + (high - low) * (throttle + 1) / 2
    after[0] = before[0] + limits.period * speed * math.cos(heading)
    after[1] = before[1] + limits.period * speed * math.sin(heading)
    after[2], after[3] = heading, speed


@compiled
def rollout(starts: Array, controls: Array, limits: ManoeuvreLimits) -> Array:
    """The states, (sensors, steps + 1, 4), that `controls`, (sensors, steps, 2), lead through."""
    paths = np.empty((len(starts), controls.shape[1] + 1, 4))
    for sensor in range(len(starts)):
        for part in range(4):
            paths[sensor, 0, part] = starts[sensor, part]
        for step in range(controls.shape[1]):
            turn, throttle = controls[sensor, step, 0], controls[sensor, step, 1]
            manoeuvre(paths[sensor, step], turn, throttle, limits, paths[sensor, step + 1])
    return paths


@compiled
def control_gradient(controls: Array, limits: ManoeuvreLimits, paths: Array, by_position: Array) -> Array:
    """A cost's gradient by the controls, carried back through `rollout` from its gradient by the positions."""
    gradient, change = np.empty(controls.shape), limits.max_speed_change
    for sensor in range(controls.shape[0]):
        by_x = by_y = by_heading = by_speed = 0.0
        for step in range(controls.shape[1] - 1, -1, -1):
            by_x += by_position[sensor, step + 1, 0]
            by_y += by_position[sensor, step + 1, 1]
            heading, speed, earlier = paths[sensor, step + 1, 2], paths[sensor, step + 1, 3], paths[sensor, step, 3]
            cos, sin = math.cos(heading), math.sin(heading)
            by_heading += limits.period * speed * (by_y * cos - by_x * sin)
            by_speed += limits.period * (by_x * cos + by_y * sin)
            low, high = speed_range(earlier, limits)
            gradient[sensor, step, 0] = by_heading * limits.max_turn
            gradient[sensor, step, 1] = by_speed * (high - low) / 2
            share = (controls[sensor, step, 1] + 1) / 2
            low_follows, high_follows = earlier - change > limits.min_speed, earlier + change < limits.max_speed
            by_speed *= (1 - share) * low_follows + share * high_follows
    return gradient


def control_towards(state: Array, x: float, y: float, limits: ManoeuvreLimits) -> tuple[float, float]:
    """The control whose leg ends nearest to a point."""
    dx, dy = x - state[0], y - state[1]
    wanted = wrap(math.atan2(dy, dx) - state[2]) if dx or dy else 0.0
    turn = min(max(wanted / limits.max_turn, -1.0), 1.0)
    speed = math.hypot(dx, dy) * math.cos(wanted - turn * limits.max_turn) / limits.period
    low, high = speed_range(state[3], limits)
    return turn, min(max(2 * (speed - low) / (high - low) - 1, -1.0), 1.0) if high > low else 0.0
