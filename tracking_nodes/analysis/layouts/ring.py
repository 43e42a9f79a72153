"""Evaluates cyclic pursuit, also against the n-bug problem's closed form."""

import math
from typing import Any

from tracking_nodes.analysis.layouts import robots
from tracking_nodes.core.recording import Recording
from tracking_nodes.runtime.scenario import Scenario

illustrate = robots.illustrate


def bug_distance(n: int) -> float:
    """Gehrels's eq. 1: the distance that each of n bugs travels, per unit by which the polygon's side shrinks."""
    return 1 / (1 - math.cos(math.tau / n))


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    n = scenario.options.n
    shrinkage = (
        2 * scenario.options.ring_radius * math.sin(math.pi / n) - scenario.settings_of("pursuit").capture_distance
    )
    return robots.score(scenario, recording) | {"ideal_classical_distance_m": max(0.0, shrinkage) * bug_distance(n)}
