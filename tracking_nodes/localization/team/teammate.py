"""One robot's part in a team, a message at a time: what `batch` does with whole logs."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.clocks import ClockOffset
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import ODOMETRY, events_of, row
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.sighting import ANGLE
from tracking_nodes.localization.screening import FARTHEST, is_sound, is_sound_range, usable_covariance
from tracking_nodes.localization.sightings.observations import LANDMARK, Observation, observe
from tracking_nodes.localization.sightings.records import Sighting
from tracking_nodes.localization.team.filters import CLOCK_TOLERANCE_S, JointFilters, own_steps, report_number
from tracking_nodes.localization.team.memory import OWN, Step
from tracking_nodes.localization.team.records import TeamObservation, TeamReport

MOST_OBSERVATIONS = 200
"""In one report. The oldest give way."""
_SILENT_S = 3.0
_VAGUE_SIGMAS = (10.0, 10.0, math.pi)
_NOTHING = Observation.zeros(0)


class Teammate:
    """`team` has every robot's name, and `name` is this one's. `estimator` is its pose filter."""

    def __init__(self, name: str, team: list[str], report_period: float, estimator: PoseEstimator, frame: str) -> None:
        self._team, self._index, self._period, self._frame = team, team.index(name), report_period, frame
        self._estimator, self._health = estimator, estimator.health
        self._filters = JointFilters([self._index], estimator.settings, estimator.config)
        self._blank = own_steps(self._index, events_of([row(0, ODOMETRY)]), estimator.settings, estimator.beacon_map)
        self._pending: deque[Array] = deque(maxlen=MOST_OBSERVATIONS)
        self._clocks = {other: (ClockOffset(CLOCK_TOLERANCE_S, health := Health()), health) for other in team}
        self._heard_at: dict[str, float] = {}
        self._stamps, self._reported, self._first_stamp = (math.nan, math.nan), math.nan, math.nan
        self.pose_was_given = False

    def observe(self, time: float, sightings: Sequence[Sighting]) -> None:
        """Of landmarks or teammates. What is invalid is counted by the pose filter's intake."""
        names = [(each.target, each.tag) for each in sightings]
        ranges, bearings = np.reshape([(each.range, each.bearing) for each in sightings], (-1, 2)).T
        beacon_map = self._estimator.beacon_map
        seen, _ = observe(np.full(len(names), time), names, ranges, bearings, beacon_map, Health(), self._team)
        self._health.count(
            "observations beyond a report's size", max(len(self._pending) + len(seen) - MOST_OBSERVATIONS, 0)
        )
        self._pending.extend(seen)

    def step(self, odometry: Array, alone: Array) -> tuple[Array, TeamReport | None]:
        """From an odometry event and the pose filter's estimates for it: the better estimate, and a report if due."""
        time, steps = float(odometry["time"][0]), self._blank.copy()
        number = float(report_number(time, self._period))
        shared, self._reported, self._stamps = number != self._reported, number, (time, self._stamps[0])
        seen = np.array(self._pending, Observation.dtype) if shared and self._pending else _NOTHING
        steps["odometry"], steps["shared"], steps["end"] = odometry, shared, len(seen)
        if len(alone):
            steps["located"], steps["estimate"], steps["given"] = True, alone[-1], self.pose_was_given
            self.pose_was_given = False
        self._filters.feed(steps, seen)
        if shared:
            self._pending.clear()
        return steps["estimate"][: int(steps["located"][0])], self._report(steps[0], seen) if shared else None

    def _report(self, step: Array, seen: Array) -> TeamReport:
        time, estimate, pose = self._stamps[0], step["estimate"], None
        if step["located"]:
            x, y, yaw = estimate["pose"].tolist()
            pose = PoseEstimate(time, x, y, yaw, estimate["covariance"].copy(), self._frame)
        observations = tuple(
            TeamObservation(
                time - stamp,
                "" if teammate == LANDMARK else self._team[teammate],
                source,
                tuple(values[BEACON : BEACON + 3]),
                tuple(values[LISTENER : LISTENER + 3]),
                values[DISTANCE],
                values[ANGLE],
            )
            for stamp, teammate, source, values in zip(
                *(seen[name].tolist() for name in ("time", "teammate", "source", "values")), strict=True
            )
        )
        odometry, marker = tuple(step["odometry"]["values"][:5].tolist()), tuple(step["marker"].tolist())
        sigmas = float(step["range_sigma"]), float(step["bearing_sigma"])
        return TeamReport(time, self._team[self._index], odometry, marker, *sigmas, observations, pose)

    def hear(self, name: str, report: TeamReport) -> None:
        """Take a report from that teammate."""
        numbers = (*report.odometry, *report.marker, report.range_sigma, report.bearing_sigma)
        if not (is_sound(report.time) and sum(map(abs, numbers)) < FARTHEST and min(numbers[-2:]) > 0):
            self._health.count("invalid team reports")
            return
        self._heard_at[name], robot, own = self._stamps[0], self._team.index(name), self._team[self._index]
        time = self._clocks[name][0].correct(report.time, *self._stamps)
        concerns_me = any(each.teammate == own for each in report.observations)
        if time is None or not (concerns_me or self._filters.may_use(0, robot, time)):
            return
        rows = [self._row(time, each) for each in report.observations[-MOST_OBSERVATIONS:]]
        seen, steps = np.array(list(filter(None, rows)), Observation.dtype), Step.zeros()
        step = steps[0]
        step["robot"], step["shared"], step["end"], step["marker"] = robot, True, len(seen), report.marker
        step["odometry"]["time"], step["odometry"]["values"][:5] = time, report.odometry
        step["range_sigma"], step["bearing_sigma"] = report.range_sigma, report.bearing_sigma
        if report.pose and (covariance := self._covariance(name, report.pose)) is not None:
            step["located"], step["estimate"]["pose"], step["estimate"]["covariance"] = (
                True,
                report.pose.pose,
                covariance,
            )
        self._filters.feed(steps, seen)

    def _covariance(self, name: str, pose: PoseEstimate) -> Array | None:
        if pose.frame.lstrip("/") not in ("", self._frame):
            self._health.warn(f"frame {name}", f"{name} localizes in {pose.frame[:40]!r}; give the team one map_frame")
            return None
        return usable_covariance(pose, "team_report", _VAGUE_SIGMAS, self._health)

    def _row(self, time: float, seen: TeamObservation) -> tuple[float, int, int, tuple[float, ...]] | None:
        """None for one that is invalid, or of a robot that is not in this one's team."""
        distance = seen.range if is_sound_range(time, seen.range) else math.nan
        bearing = seen.bearing if math.isfinite(seen.bearing) else math.nan
        sound = sum(map(abs, (seen.age, *seen.landmark, *seen.sensor))) < FARTHEST
        if not sound or (math.isnan(distance) and math.isnan(bearing)):
            self._health.count("invalid observations in team reports")
        elif not seen.teammate or seen.teammate in self._team:
            teammate = self._team.index(seen.teammate) if seen.teammate else LANDMARK
            return time - seen.age, teammate, seen.source, (distance, *seen.landmark, *seen.sensor, bearing, 0.0)
        return None

    def report_health(self) -> None:
        now, health = self._stamps[0], self._health
        self._first_stamp = self._first_stamp if self._first_stamp <= now else now
        self._filters.report(0, health)
        if health.values.get("state") == "waiting for a fix" and self._filters.teams["members"]["located"][0, OWN]:
            health.values["state"] = "located by the team"
        others = [name for index, name in enumerate(self._team) if index != self._index]
        silent = [name for name in others if now - self._heard_at.get(name, self._first_stamp) > _SILENT_S]
        skewed = [name for name in others if self._clocks[name][1].warnings]
        for key, found, message in (
            ("team silent", silent, f"no reports from {', '.join(silent)}; carrying on without. Check the network"),
            (
                "team clocks",
                skewed,
                f"the clocks of {', '.join(skewed)} are off; allowing for it, but synchronise them",
            ),
            ("team odometry", math.isnan(now), "there is no odometry yet, without which this robot localizes alone"),
        ):
            health.warn_if(bool(found), key, message)
