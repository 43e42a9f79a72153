"""Policies for the Gymnasium environments: ./run launch pursuit law:=examples/policies.py:chase

A trained one goes in the same place, as in `return model.predict(observation, deterministic=True)[0]`.
"""

import math


def chase(observation):
    ahead, left = observation[:2]
    bearing = math.atan2(left, ahead)
    return max(0.0, math.cos(bearing)), bearing


def run(observation):
    """Towards the most room, away from the pursuer."""
    ahead, left = observation[:2]
    bearings = [math.remainder(ray * math.tau / 8, math.tau) for ray in range(8)]
    merits = [
        min(free, 2.0) - math.cos(bearing - math.atan2(left, ahead)) - 0.2 * abs(bearing)
        for bearing, free in zip(bearings, observation[-8:], strict=True)
    ]
    bearing = bearings[merits.index(max(merits))]
    return max(0.0, math.cos(bearing)), bearing
