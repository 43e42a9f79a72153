"""From a track and the sensors' states to their paths, by any of the planners."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.bearings.constraints import Constraints, worst_violation
from tracking_nodes.bearings.manoeuvres import ManoeuvreSettings, rollout
from tracking_nodes.bearings.myopic_planner import plan_stepwise
from tracking_nodes.bearings.pcrlb import Forecast, bounds_along, forecast, with_spread_limit
from tracking_nodes.bearings.trajectory_optimization import HorizonSearch
from tracking_nodes.core.arena import ArenaSettings
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import as_track

_DEPTHS = {"one_step": 1, "two_step": 2}
_SPIRAL_POINTS = 256
_SINGLE_PLAN_S = 25.0
_WIDEST_FORECAST = 0.5
"""In blind ranges. Inside a wider distribution, eq. 8 is much the same everywhere, and gives a sensor no aim."""
_UNOBSERVABLE_RATIO = 0.98


@dataclass(frozen=True)
class PlanningSettings(ManoeuvreSettings, ArenaSettings, SeedSettings):
    planner: str = setting("horizon", "", "all steps at once, or the paper's", choices=("horizon", *_DEPTHS))
    horizon: int = setting(8, "", "legs in a plan", low=1, high=500)
    evaluations: int = setting(150, "", "of the bound and its gradient, about, for each re-plan", low=1)
    prior_evaluations: int = setting(60_000, "", "the same for a plan that is made only once", low=1)
    time_budget: float = setting(0.0, "s", "wall time to search; 0 is two legs, or 25 s if made once", low=0)
    search: str = setting("quadrant", "", "how the paper's planners search", choices=("quadrant", "grid"))
    bound_samples: int = setting(1000, "", "Monte Carlo samples of the paper's planners", low=10, high=100_000)
    bearing_sigma: float = setting(0.02, "rad", "standard deviation of a bearing", low=1e-6, high=0.5)
    blind_range: float = setting(0.5, "m", "a nearer target is not seen; the bound needs it above 0", low=0.001)
    forecast_noise: float = setting(0.003, "m²/s³", "density of the target's acceleration, for planning", low=0)
    wall_clearance: float = setting(0.6, "m", "kept between a sensor and the arena's walls", low=0)
    keep_out: tuple[float, ...] = setting((), "m", "x, y, radius of each disc that sensors stay out of")
    sensor_separation: float = setting(1.2, "m", "the least distance between sensors", low=0)
    standoff: float = setting(1.3, "m", "kept from the target's predicted position where possible", low=0)

    def check(self) -> None:
        super().check()
        if len(self.keep_out) % 3 or min(self.keep_out[2::3], default=1) <= 0:
            raise InputError(f"keep_out is {list(self.keep_out)}; write x,y,radius for each zone, with radii above 0")
        if 2 * self.wall_clearance >= min(self.arena[2] - self.arena[0], self.arena[3] - self.arena[1]):
            raise InputError(f"wall_clearance of {self.wall_clearance:g} m leaves no room in the arena; lower it")
        if self.planner == "two_step" and self.search == "grid":
            raise InputError("two_step with the grid needs 10⁸ evaluations a decision; use search:=quadrant")

    @property
    def constraints(self) -> Constraints:
        box = np.array(self.arena) + self.wall_clearance * np.array([1, 1, -1, -1])
        return Constraints(box, np.array(self.keep_out).reshape(-1, 3), self.sensor_separation, self.standoff)

    def explain_violation(self, violation: float) -> str:
        if self.planner != "horizon":
            return f"the plan breaks a constraint by {violation:.3g} m; only planner:=horizon keeps them"
        return (
            f"no plan was found that keeps arena, keep_out and sensor_separation (the best is {violation:.3g} m off); "
            "loosen them, or allow tighter manoeuvres with leg_turn and sensor_min_speed"
        )

    def forecast(self, track: Track, steps: int, samples: int, random: np.random.Generator | None) -> Forecast:
        model = self.leg_time, self.forecast_noise, self.bearing_sigma, self.blind_range
        return forecast(track, steps, *model, samples, random)


@dataclass(frozen=True)
class Solution:
    """`paths` is (sensors, steps + 1, 4) of x, y, heading, speed; `bounds` is J⁻¹ after each step.

    `violation` is how far the paths violate a constraint, in metres. Only the horizon planner tries to keep them.
    """

    paths: Array
    bounds: Array
    violation: float
    evaluations: int
    timed_out: bool


class Planner:
    """Plans again and again, each time starting from what is left of its last plan."""

    def __init__(self, settings: PlanningSettings) -> None:
        self.settings = settings
        self._random = np.random.default_rng([settings.seed, 1])
        self._last: tuple[float, Array] | None = None

    def plan(self, track: Track, starts: Array, once: bool = False) -> Solution:
        """`starts`, (sensors, 4), holds x, y, heading and speed at the track's time.

        A plan that is made only `once` gets the larger budget, and allows for targets far from the forecast.
        """
        settings, limits, constraints = self.settings, self.settings.limits, self.settings.constraints
        starts = np.array(starts, dtype=float)
        starts[:, 3] = starts[:, 3].clip(limits.min_speed, limits.max_speed)
        ahead = settings.forecast(track, settings.horizon, _SPIRAL_POINTS, None)
        if not once:
            ahead = with_spread_limit(ahead, _WIDEST_FORECAST * settings.blind_range)
        if depth := _DEPTHS.get(settings.planner):
            sampled = settings.forecast(track, settings.horizon + depth - 1, settings.bound_samples, self._random)
            controls, spent = plan_stepwise(sampled, limits, starts, depth, settings.search == "grid"), (0, False)
        else:
            search = HorizonSearch(ahead, limits, constraints, starts, hedged=once)
            evaluations = settings.prior_evaluations if once else settings.evaluations
            seconds = settings.time_budget or (_SINGLE_PLAN_S if once else 2 * settings.leg_time)
            search.run(self._remainder(track.time), evaluations, seconds, self._random)
            controls, spent = search.controls, (search.evaluations, search.timed_out)
        self._last = track.time, controls
        paths = rollout(starts, controls, limits)
        return Solution(paths, bounds_along(ahead, paths), worst_violation(paths, constraints), *spent)

    def _remainder(self, time: float) -> Array | None:
        if self._last is None:
            return None
        made, controls = self._last
        flown, steps = round((time - made) / self.settings.leg_time), controls.shape[1]
        if not 0 <= flown < steps:
            return None
        return np.ascontiguousarray(controls[:, np.minimum(np.arange(steps) + flown, steps - 1)])


def compile_planner(settings: PlanningSettings) -> None:
    """Make one tiny plan, so that no real one waits for the compiler."""
    warm_up = PlanningSettings(planner=settings.planner, horizon=1, evaluations=1, time_budget=1e6)
    Planner(warm_up).plan(as_track(0.0, np.ones(4), np.eye(4)), np.zeros((1, 4)))


def unobservable(settings: PlanningSettings, track: Track, paths: Array) -> str:
    """Why bearings from these paths cannot locate the target, with a remedy; empty if they can.

    The test is whether they narrow the longest axis of the predicted position. It is taken along the mean path,
    because averaging eq. 8 over a wide prior mixes lines of sight that no one target offers.
    """
    ahead = settings.forecast(track, paths.shape[1] - 1, 1, None)
    ahead = ahead._replace(offsets=np.zeros_like(ahead.offsets), density=0.0)
    ranges = np.linalg.norm(paths[:, 1:, :2] - ahead.centres[1:], axis=2)
    if ranges.max() < 0.9 * settings.blind_range:
        return "the target is unobservable: it stays within blind_range of every sensor; start them further away"
    seen, unseen = (
        np.linalg.eigvalsh(bounds_along(ahead._replace(blind_range=0.0, sigma=sigma), paths)[-1, :2, :2])[-1]
        for sigma in (settings.bearing_sigma, np.inf)
    )
    if seen > _UNOBSERVABLE_RATIO * unseen:
        return (
            "the target's range is unobservable from these paths; add a sensor off the line of sight, or allow more "
            "manoeuvre (leg_turn, leg_speed_change, horizon)"
        )
    return ""
