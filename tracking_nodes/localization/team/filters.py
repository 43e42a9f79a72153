"""Joint filters as Python sees them: a node has its own robot's, and a replay has every robot's."""

import math
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.jit import bound_to_types
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.observations import Observation
from tracking_nodes.localization.team.cycle import run
from tracking_nodes.localization.team.joint_ekf import Entry
from tracking_nodes.localization.team.membership import LINKED_S
from tracking_nodes.localization.team.memory import NO_MEMBER, OWN, Step, Team

_DISTANCE_LEVEL, _TURN_LEVEL = 1.15, 3.0
"""The odometry's noise until it is learned, as multiples of the settings."""
CLOCK_TOLERANCE_S = 1.0
"""A teammate's stamps that are always further off are taken to be from a wrong clock."""
_UNRECORDED = Entry.zeros(0)


class JointFilters:
    """`robots` are the indices of those whose filters these are. `config` is a pose filter's."""

    def __init__(self, robots: Sequence[int], settings: FilterSettings, config: Array) -> None:
        self.teams, self._config = Team.zeros(len(robots)), config
        teams, wheels = self.teams, self.teams["wheels"]
        wheels["distance"] = _DISTANCE_LEVEL * settings.distance_noise
        wheels["turn"], wheels["veer"] = _TURN_LEVEL * settings.turn_noise, _TURN_LEVEL * settings.heading_noise
        teams["slot_of"] = teams["members"]["robot"] = NO_MEMBER
        for name in ("wanted_at", "heard_at", "anchored_at", "tried_at"):
            teams[name] = -math.inf
        teams["members"]["linked_at"] = teams["heard"]["time"] = -math.inf
        teams["heard"]["model"], teams["searching_since"] = -1, math.inf
        teams["robot"] = teams["members"]["robot"][:, OWN] = robots
        teams["slot_of"][np.arange(len(robots)), robots] = OWN
        self._run = bound_to_types(run, teams, config, Step.zeros(0), Observation.zeros(0), _UNRECORDED)
        self._counted: dict[tuple[int, str], int] = {}

    def feed(self, steps: Array, observations: Array, tape: Array = _UNRECORDED) -> None:
        """The steps of these robots get their estimates. The arrays must be contiguous."""
        self._run(self.teams, self._config, steps, observations, tape)

    def may_use(self, index: int, robot: int, time: float) -> bool:
        """Whether a filter would look at that robot's report, if it has nothing on the filter's own robot."""
        team = self.teams[index]
        return bool(
            team["slot_of"][robot] != NO_MEMBER
            or time - team["wanted_at"][robot] <= LINKED_S
            or NO_MEMBER in team["members"]["robot"]
        )

    def report(self, index: int, health: Health) -> None:
        """Bring the counts and readings of one robot's `health` up to date."""
        team = self.teams[index]
        for field, what in (
            ("rejected", "rejected observations between teammates"),
            ("unplaced", "observations between teammates while either was not located or not heard"),
            ("relocalizations", "times found again by the team"),
        ):
            health.count(what, team[field] - self._counted.get((index, field), 0))
            self._counted[index, field] = team[field]
        health.values["observations between teammates"] = int(team["used"])


def own_steps(robot: int, odometry: Array, settings: FilterSettings, beacon_map: BeaconMap) -> Array:
    """A step for each odometry event, as yet without observations or an estimate."""
    steps = Step.zeros(len(odometry))
    steps["robot"], steps["odometry"], steps["marker"] = robot, odometry, beacon_map.tags.mean(0)
    steps["range_sigma"], steps["bearing_sigma"] = settings.range_sigma, settings.bearing_sigma
    return steps


def report_number(time: Array | float, period: float) -> Array:
    """A robot reports with the first odometry of each period."""
    return np.floor(np.asarray(time) / period + 1e-6)
