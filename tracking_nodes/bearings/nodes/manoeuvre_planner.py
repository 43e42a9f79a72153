"""Plans the paths along which bearing sensors locate a target best."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tracking_nodes.bearings.constraints import violation_at_start
from tracking_nodes.bearings.messages import Plan, Route
from tracking_nodes.bearings.motion_model import check_covariance
from tracking_nodes.bearings.pcrlb import axis_bounds
from tracking_nodes.bearings.planning import Planner, PlanningSettings, Solution, compile_planner
from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import Odometry, PoseEstimate, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import is_found, predicted, usable_track

_CHECKS_PER_LEG = 10
_MOST_SENSORS = 50


@dataclass(frozen=True)
class PlannerSettings(PlanningSettings, InputSettings):
    sensor_names: tuple[str, ...] = setting(("sensor1",), "", "the namespace of each robot to plan for")
    replan_legs: int = setting(1, "", "legs between plans; 0 plans only once", low=0, high=500)
    plan_input_age: float = setting(2.0, "s", "an older pose or track is not planned from", low=0.05)

    def check(self) -> None:
        super().check()
        if not 0 < len(set(self.sensor_names)) == len(self.sensor_names) <= _MOST_SENSORS:
            raise InputError(f"sensor_names is {list(self.sensor_names)}; list 1 to {_MOST_SENSORS} different robots")
        if self.replan_legs > self.horizon:
            raise InputError(f"replan_legs is past the horizon of {self.horizon} legs; lower it")


class ManoeuvrePlanner(Component[PlannerSettings]):
    """Plans from any `TargetTrack`, on another thread. While it cannot, the last paths stand until they end."""

    defaults = PlannerSettings()

    def __init__(self, settings: PlannerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._planner = Planner(settings)
        latest = latest_maker(self)
        self._target: Latest[Track] = latest("target", settings.plan_input_age)
        self._poses: dict[str, Latest[PoseEstimate]] = {}
        self._speeds = dict.fromkeys(settings.sensor_names, 0.0)
        self._planned_for: float | None = None
        self._busy = False
        self._plan = self.output("plan", Plan, "all paths, and the bound that they are predicted to give")
        self._paths = {}
        self.input("target", Track, "what to locate", lambda track: self._target.update(track, self.now))
        for sensor in settings.sensor_names:
            self._poses[sensor] = latest(f"/{sensor}/pose", settings.plan_input_age)
            self._paths[sensor] = self.output(f"/{sensor}/path", Route, "a pose for the end of each leg")
            self.input(f"/{sensor}/pose", PoseEstimate, "where a sensor is", partial(self._on_pose, sensor))
            self.input(f"/{sensor}/odom", Odometry, "its speed", partial(self._on_odometry, sensor))
        self.every(settings.leg_time / _CHECKS_PER_LEG, self._plan_if_due)

    def start(self) -> None:
        with taking_turns("planner of bearings"):
            compile_planner(self.settings)

    def _on_pose(self, sensor: str, pose: PoseEstimate) -> None:
        self._poses[sensor].update(pose, self.now)

    def _on_odometry(self, sensor: str, odometry: Odometry) -> None:
        if math.isfinite(odometry.v):
            self._speeds[sensor] = odometry.v
        else:
            self.health.count(f"not finite on /{sensor}/odom")

    def _plan_if_due(self) -> None:
        settings, track = self.settings, self._target.record
        poses = [latest.record for latest in self._poses.values() if latest.record is not None]
        ages = [latest.age(self.now) for latest in self._poses.values()]
        if self._busy or track is None or max(*ages, self._target.age(self.now)) > settings.plan_input_age:
            return
        # The plan begins at the oldest pose, so it waits until every sensor has reported the leg's end.
        start = self.now - max(ages)
        interval = (
            (settings.replan_legs - 0.5 / _CHECKS_PER_LEG) * settings.leg_time if settings.replan_legs else math.inf
        )
        if self._planned_for is not None and -settings.plan_input_age < start - self._planned_for < interval:
            return
        if (track := self._checked(track)) is None:
            return
        self._planned_for = start
        track = replace(predicted(track, self._target.age(self.now) - max(ages), settings.forecast_noise), time=start)
        starts = np.array([(*pose.pose, speed) for pose, speed in zip(poses, self._speeds.values(), strict=True)])
        self._busy = True
        self.in_background(
            partial(self._planner.plan, track, starts, once=not settings.replan_legs),
            partial(self._on_solution, start, [pose.time for pose in poses]),
        )

    def _checked(self, track: Track) -> Track | None:
        """The track, if it says where to go. One that has found nothing, and is vaguer than the arena, does not."""
        settings = self.settings
        usable = usable_track(track, settings.blind_range, settings.sensor_max_speed, self.health)
        if usable is None or not (is_found(usable) or largest_sigma(usable.covariance) < np.ptp(settings.arena)):
            return None
        try:
            check_covariance(usable.covariance)
        except InputError as problem:
            self.health.count("plans refused for the track's covariance")
            self.health.warn("covariance", str(problem))
            return None
        self.health.clear("covariance")
        return usable

    def _on_solution(self, start: float, stamps: list[float], solution: Solution) -> None:
        settings, self._busy = self.settings, False
        self.health.count("plans cut short by time_budget", solution.timed_out)
        if not (np.isfinite(solution.paths).all() and np.isfinite(solution.bounds).all()):
            self.health.count("plans not finite")
            return
        if solution.violation:
            self.health.count("plans that break a constraint")
            cause = violation_at_start(list(settings.sensor_names), solution.paths[:, 0], settings.constraints)
            self.health.warn("infeasible", cause or settings.explain_violation(solution.violation))
            if settings.planner == "horizon":
                return
        else:
            self.health.clear("infeasible")
        offsets = settings.leg_time * np.arange(settings.horizon + 1)
        for output, stamp, path in zip(self._paths.values(), stamps, solution.paths, strict=True):
            # Each path is on the clock of its own robot's poses.
            output(Route(stamp, np.column_stack([stamp + offsets, path[:, :3]]), settings.map_frame))
        bounds = axis_bounds(solution.bounds)
        self._plan(Plan(start, settings.leg_time, settings.sensor_names, solution.paths[:, :, :2], bounds))
        self.health.values["mean bound (m)"] = float(bounds.max(axis=1).mean())
