"""The paper's world: a target at nearly constant velocity, and sensors that are points."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from tracking_nodes.bearings.manoeuvres import ManoeuvreSettings, control_towards, manoeuvre
from tracking_nodes.bearings.messages import Route
from tracking_nodes.bearings.motion_model import PriorSettings, draw_states, move_states
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Odometry, PoseEstimate
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings

_TICKS_PER_LEG = 10
"""The start is published after one tick, which leaves the rest of the first leg for planning."""


@dataclass(frozen=True)
class PointSettings(ManoeuvreSettings, PriorSettings, SimulationSettings):
    target_prior: tuple[float, ...] = setting((0.0, 0.0, 0.0, 0.0), "m, m/s", "the target's mean x, y, vx, vy at first")
    target_noise: float = setting(0.0, "m²/s³", "density of the target's acceleration", low=0, high=1e6)
    sensor_names: tuple[str, ...] = setting(("sensor1",), "", "each sensor's namespace")
    sensor_starts: tuple[float, ...] = setting((3.0, 0.0, 0.0, 0.0), "m, m/s", "x, y, vx, vy of each sensor in turn")

    def check(self) -> None:
        super().check()
        if not self.target_prior:
            raise InputError("the simulated target is drawn from target_prior; write it as x,y,vx,vy")
        if len(self.sensor_starts) % 4 or len(self.sensor_starts) < 4 * len(self.sensor_names):
            raise InputError(
                f"sensor_starts has {len(self.sensor_starts)} numbers for {len(self.sensor_names)} sensors; "
                "give x,y,vx,vy for each"
            )
        for name, speed in zip(self.sensor_names, self.start_states()[:, 3], strict=True):
            if not self.sensor_min_speed <= speed <= self.sensor_max_speed:
                raise InputError(
                    f"{name} starts at {speed:.4g} m/s, outside sensor_min_speed to sensor_max_speed; change "
                    "those or sensor_starts"
                )

    def start_states(self) -> np.ndarray:
        """Rows of x, y, heading and speed."""
        x, y, vx, vy = np.reshape(self.sensor_starts, (-1, 4))[: len(self.sensor_names)].T
        return np.column_stack([x, y, np.arctan2(vy, vx), np.hypot(vx, vy)])


class PointSimulator(Component[PointSettings]):
    """Moves everything one leg at a time. Each sensor makes the legal manoeuvre that comes nearest to its path.

    A manoeuvre takes no time, as in the paper: any path that arrives during a leg counts from that leg's start.
    """

    defaults = PointSettings()

    def __init__(self, settings: PointSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        prior, self._random = settings.prior(), self.random(settings.seed)
        assert prior is not None
        self._target = draw_states(prior, 1, self._random)
        self._states = dict(zip(settings.sensor_names, settings.start_states(), strict=True))
        self._routes: dict[str, Route] = {}
        self._ticks = 0
        self._target_truth = self.output("/target/truth", Odometry, "the target's true position and motion")
        self._truth, self._odometry, self._pose = {}, {}, {}
        for sensor in settings.sensor_names:
            self.input(f"/{sensor}/path", Route, "where to fly", partial(self._on_route, sensor), expected=False)
            self._truth[sensor] = self.output(f"/{sensor}/truth", Odometry, "the true pose, after each leg")
            self._odometry[sensor] = self.output(f"/{sensor}/odom", Odometry, "the same")
            self._pose[sensor] = self.output(f"/{sensor}/pose", PoseEstimate, "the same, with no uncertainty")
        self.every(settings.leg_time / _TICKS_PER_LEG, self._tick)

    def start(self) -> None:
        state, limits = np.zeros(4), self.settings.limits
        manoeuvre(state, *control_towards(state, 1.0, 0.0, limits), limits, state)

    def _on_route(self, sensor: str, route: Route) -> None:
        if np.isfinite(route.points).all():
            self._routes[sensor] = route
        else:
            self.health.count("paths not finite")

    def _tick(self) -> None:
        self._ticks += 1
        if self._ticks == 1:
            self._publish(0.0)
        if self._ticks % _TICKS_PER_LEG == 0:
            move_states(self._target, self.settings.leg_time, self.settings.target_noise, self._random)
            for sensor, state in self._states.items():
                control = control_towards(state, *self._goal(sensor), self.settings.limits)
                manoeuvre(state, *control, self.settings.limits, state)
            self._publish(self.now)

    def _goal(self, sensor: str) -> tuple[float, float]:
        """Where the sensor's path is now; without one, straight on."""
        route = self._routes.get(sensor)
        if route is not None and len(route.points) and self.now <= route.points[-1, 0] + 1e-6:
            times, x, y, _ = route.points.T
            return float(np.interp(self.now, times, x)), float(np.interp(self.now, times, y))
        self.health.count("legs without a path")
        x, y, heading, speed = self._states[sensor]
        reach = speed * self.settings.leg_time
        return x + reach * math.cos(heading), y + reach * math.sin(heading)

    def _publish(self, time: float) -> None:
        x, y, vx, vy = self._target[:, 0].tolist()
        self._target_truth(Odometry(time, x, y, math.atan2(vy, vx), math.hypot(vx, vy), 0.0, MAP_FRAME, "target"))
        for sensor, state in self._states.items():
            x, y, heading, speed = state.tolist()
            truth = Odometry(time, x, y, heading, speed, 0.0, MAP_FRAME, f"{sensor}/base_link")
            self._truth[sensor](truth)
            self._odometry[sensor](truth)
            self._pose[sensor](PoseEstimate(time, x, y, heading, np.zeros((3, 3))))
