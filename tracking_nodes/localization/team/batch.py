"""A team's logs through every robot's filters, as if each report had arrived at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.batch import FilterRun
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.screening import is_sound
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.observations import Observation, observe
from tracking_nodes.localization.team.filters import CLOCK_TOLERANCE_S, JointFilters, own_steps, report_number
from tracking_nodes.localization.team.joint_ekf import POSE, Entry, Joint
from tracking_nodes.localization.team.memory import Step

_ENTRIES_PER_STEP, _ENTRIES_PER_OBSERVATION = 6, 6
"""At most, on the tape."""


@dataclass(frozen=True)
class RobotRun:
    """One robot's log with its observations of teammates, and the events and the run of its pose filter alone."""

    log: RangeLog
    events: Array
    alone: FilterRun
    health: Health


class TeamRun:
    """`estimates` has each robot's, one for each odometry message from when it was located."""

    def __init__(self, robots: Mapping[str, RobotRun], report_period: float) -> None:
        self._robots, names = list(robots.values()), list(robots)
        self._offsets = [_clock_offset(robot.log.odometry) for robot in self._robots]
        steps, observations, arrivals = list[Array](), list[Array](), list[Array]()
        for index, robot in enumerate(self._robots):
            own, seen, arrival = _steps_of(index, robot, names, report_period)
            own["odometry"]["time"] -= self._offsets[index]
            for name in ("first", "end"):
                own[name] += sum(map(len, observations))
            steps, observations, arrivals = [*steps, own], [*observations, seen], [*arrivals, arrival]
        self._steps, self._observations = (
            _merged(steps, arrivals),
            np.concatenate(observations, dtype=Observation.dtype),
        )
        self._alone = self._steps[self._steps["shared"]]
        self.filters = self._filters(range(len(names)))
        self.filters.feed(self._steps, self._observations)
        self.estimates = []
        for index, robot in enumerate(self._robots):
            self.filters.report(index, robot.health)
            self.estimates.append(self._estimates(self._steps, index))

    def _estimates(self, steps: Array, robot: int) -> Array:
        chosen = (steps["robot"] == robot) & steps["located"]
        estimates = steps["estimate"][chosen]
        estimates["time"] = steps["odometry"]["time"][chosen] + self._offsets[robot]
        return estimates

    def _filters(self, robots: Sequence[int]) -> JointFilters:
        estimator = self._robots[0].alone.estimator
        return JointFilters(robots, estimator.settings, estimator.config)

    def smoothed(self, robot: int) -> Array:
        """A robot's estimates, given all that its joint filter ever took. Between reports they are interpolated."""
        from tracking_nodes.localization.team.smoother import smooth_back

        reports, filters = self._steps[self._steps["shared"]], self._filters([robot])
        own = reports["robot"] == robot
        reports[own] = self._alone[own]
        length = (
            _ENTRIES_PER_STEP * len(reports) + POSE * own.sum() + _ENTRIES_PER_OBSERVATION * len(self._observations)
        )
        tape = Entry.zeros(length)
        filters.feed(reports, self._observations, tape)
        smooth_back(filters.teams, Joint.zeros(), tape, reports)
        known, estimates = self._estimates(reports, robot), self.estimates[robot].copy()
        if len(known):
            time, path = estimates["time"], e.path_of(known)
            x, y, yaw = (np.interp(time, path[:, 0], column) for column in path[:, 1:].T)
            inside = (time >= path[0, 0]) & (time <= path[-1, 0])
            estimates["pose"][inside] = np.column_stack([x, y, wrap(yaw)])[inside]
            estimates["covariance"][inside] = known["covariance"][path[:, 0].searchsorted(time[inside])]
        return estimates


def _merged(parts: Sequence[Array], arrivals: Sequence[Array]) -> Array:
    """Steps in order of arrival. They move as plain bytes, which NumPy copies much faster than nested records."""
    places = np.argsort(np.argsort(np.concatenate(arrivals), kind="stable"))
    merged, plain = Step.zeros(len(places)), f"V{Step.dtype.itemsize}"
    for part, own in zip(parts, np.split(places, np.cumsum([len(part) for part in parts])), strict=False):
        merged.view(plain)[own] = part.view(plain)
    return merged


def _clock_offset(rows: Array) -> float:
    """Of these stamps from the recorder's clock, if it is more than a delay."""
    offset = float(np.median(rows["time"] - rows["arrival"])) if len(rows) else 0.0
    return offset if abs(offset) > CLOCK_TOLERANCE_S else 0.0


def _steps_of(index: int, robot: RobotRun, names: list[str], period: float) -> tuple[Array, Array, Array]:
    """A robot's steps, its observations, and when each step arrived."""
    settings: FilterSettings = robot.alone.estimator.settings
    beacon_map: BeaconMap = robot.alone.estimator.beacon_map
    rows, kinds, heard = robot.log.odometry, robot.events["kind"], robot.log.ranges
    rows = rows[is_sound(rows["time"], (rows["x"], rows["y"], rows["yaw"]))]
    steps = own_steps(index, robot.events[kinds == e.ODOMETRY], settings, beacon_map)
    times = steps["odometry"]["time"]
    steps["shared"] = np.diff(report_number(times, period), prepend=-np.inf) != 0

    alone = robot.alone.estimates[robot.alone.estimates["kind"] == e.ODOMETRY]
    if len(alone):
        by_time = np.argsort(alone["time"], kind="stable")
        nearest = by_time[alone["time"].searchsorted(times, sorter=by_time).clip(max=len(alone) - 1)]
        steps["located"] = alone["time"][nearest] == times
        steps["estimate"][steps["located"]] = alone[nearest[steps["located"]]]
    given = np.cumsum(kinds == e.ODOMETRY)[kinds == e.GIVEN_POSE]
    steps["given"][given[given < len(steps)]] = True

    links = list(zip(heard["beacon"].tolist(), heard["tag"].tolist(), strict=True))
    seen, kept = observe(
        heard["time"] - _clock_offset(heard), links, heard["range"], heard["bearing"], beacon_map, Health(), names
    )
    ends = heard["order"][kept].searchsorted(rows["order"][steps["shared"]])
    steps["first"][steps["shared"]], steps["end"][steps["shared"]] = np.append(0, ends)[:-1], ends
    return steps, seen, np.maximum.accumulate(rows["arrival"])
