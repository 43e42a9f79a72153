"""The beacons' positions and the path, from ranges and odometry alone.

The map grows along the drive: a beacon joins once the path so far leaves it one place, and then holds the path.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.batch import FilterRun, run_filter
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import LAG_NAME, ODOMETRY_CALIBRATION
from tracking_nodes.localization.events import is_range, path_of
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, RANGE_BIAS, RANGE_SCALE, range_model
from tracking_nodes.localization.modes import prior_sigmas
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.fitting import Fit
from tracking_nodes.localization.survey.graph import (
    BIAS,
    FIRST_BEACON,
    PER_BEACON,
    RISE,
    Graph,
    build_graph,
    dead_reckoning,
    per_beacon,
    resample,
    rotated,
    shared_unknowns,
)
from tracking_nodes.localization.survey.placing import Placement, place_beacon
from tracking_nodes.localization.survey.results import calibration_of, estimates_at

_SPACING_S, _COARSE_SPACING_S, _FINE_POSES = 0.1, 0.3, 9600
_MOST_ENTRIES = 4_000_000
"""Of poses times shared unknowns, which bounds the memory; longer drives get fewer poses a second."""
MOST_SURVEYED = 100
_STAGES, _COARSE_POSES, _COARSE_RANGES = 80, 1200, 6000
_LEAST_RANGES = 6
_JOINING_DOUBT = 0.1
"""Of a beacon's usual range."""
_HELD, _LOOSE = 1e8, 1e3


@dataclass(frozen=True)
class SurveySettings(Settings):
    known: tuple[str, ...] = setting((), "", "the beacons of the map to hold fixed, or `none`; by default all")
    heights: str = setting(
        "auto", "", "`free` finds heights above the listeners, `level` takes none", choices=("auto", "free", "level")
    )
    scale_from: str = setting(
        "auto",
        "",
        "which sensor sets the map's size when fewer than two beacons are known",
        choices=("auto", "odometry", "ranges"),
    )


@dataclass(frozen=True)
class Survey:
    """`beacons` is (n, 3) and `covariances`, of x and y, (n, 2, 2). A beacon that is not `placed` has no position.

    `doubts` are distances that cover mirror images too, and `misfits` are median residuals.
    """

    beacons: Array
    covariances: Array
    height_sigmas: Array
    doubts: Array
    misfits: Array
    placed: Array
    has_heights: bool
    estimates: Array
    calibration: dict[str, tuple[float, float]]
    range_sigma: float

    @property
    def sigmas(self) -> Array:
        return np.column_stack([np.sqrt(self.covariances.diagonal(0, 1, 2).clip(0)), self.height_sigmas])


def rigid_fit(source: Array, target: Array) -> tuple[float, Array]:
    """The turn and then the shift that bring the points `source` nearest to `target`."""
    a, b = (source[:, :2] - source[:, :2].mean(0)) @ (1, 1j), (target[:, :2] - target[:, :2].mean(0)) @ (1, 1j)
    turn = float(np.angle(np.vdot(a, b)))
    return turn, target[:, :2].mean(0) - rotated(source[:, :2].mean(0), turn)


def _distinct(ranges: Array) -> Array:
    """In order of time, without repeats."""
    keys = np.column_stack([ranges["time"], ranges["source"], ranges["values"][:, DISTANCE]])
    return ranges[np.unique(keys, axis=0, return_index=True)[1]]


class Surveyor:
    """`beacon_map` has every beacon that was heard; the positions of those that are `known` are held fixed."""

    def __init__(
        self, events: Array, settings: FilterSettings, options: SurveySettings, beacon_map: BeaconMap, known: Array
    ) -> None:
        self.events, self.settings, self.options, self.beacon_map, self.known = (
            events,
            settings,
            options,
            beacon_map,
            known,
        )
        self.ranges, self.reckoned = _distinct(events[is_range(events)]), dead_reckoning(events)
        self._highest = 0.0 if options.heights == "level" else float(np.median(self.ranges["values"][:, DISTANCE]))
        self._level = float(beacon_map.tags[:, 2].mean())

    def run(self) -> Survey:
        odometry = self.reckoned[:, 0].copy()
        fit = self._grow() if len(self.reckoned) > 1 else self._follow_known()
        if not fit.in_use.any():
            raise InputError(
                "the ranges place no beacon; record a drive that turns, and passes the beacons on two sides"
            )
        fit = self._polish(self._refined(fit))
        has_heights = self._highest > 0
        places, covariances = per_beacon(fit.shared)[:, :RISE].copy(), self._covariances(fit)
        rise = per_beacon(fit.shared)[:, RISE].clip(0)
        highest = np.sqrt(rise + np.sqrt(per_beacon(fit.variances())[:, RISE]))
        if has_heights and self.options.heights == "auto" and not self._has_heights(fit):
            # The heights are only assumed to be zero, so the uncertainties stay those of the fit that left them free.
            has_heights, self._highest = False, 0.0
            per_beacon(fit.shared)[~self.known, RISE] = 0
            fit = self._polish(fit)
            shifts = per_beacon(fit.shared)[:, :RISE] - places
            covariances += shifts[:, :, None] * shifts[:, None, :]
        beacons = per_beacon(fit.shared)
        height = np.sqrt(beacons[:, RISE].clip(0))
        placements = [self._place(fit, index) for index in range(len(beacons))]
        times = odometry if len(odometry) > 1 else np.unique(fit.graph.ranges["time"])
        return Survey(
            np.where(
                self.known[:, None], self.beacon_map.beacons, np.column_stack([beacons[:, :2], self._level + height])
            ),
            covariances,
            highest - height,
            np.array([each.doubt if each else math.inf for each in placements]),
            np.array([self._misfit(fit, index) for index in range(len(beacons))]),
            fit.in_use,
            has_heights,
            estimates_at(fit, self.reckoned, times),
            calibration_of(fit),
            fit.range_sigma,
        )

    def _graph(self, span: Array, coarse: bool) -> Graph:
        shared = FIRST_BEACON + PER_BEACON * len(self.known)
        most, spacing = (_COARSE_POSES, _COARSE_SPACING_S) if coarse else (_FINE_POSES, _SPACING_S)
        count = min(round((span[-1] - span[0]) / spacing), most, _MOST_ENTRIES // shared)
        times = np.linspace(span[0], max(span[-1], span[0] + spacing), max(count, 2) + 1)
        ranges = self.ranges[(self.ranges["time"] >= span[0]) & (self.ranges["time"] <= span[-1])]
        if coarse and len(ranges) > _COARSE_RANGES:
            ranges = ranges[np.sort(np.random.default_rng(0).choice(len(ranges), _COARSE_RANGES, replace=False))]
        return build_graph(times, self.reckoned, ranges, self.settings, self.beacon_map)

    def _set_priors(self, fit: Fit, held: Array) -> None:
        """Let the beacons in use move, but for the `held` ones; hold the first pose as far as they do not."""
        priors, held = np.zeros(len(fit.shared)), held & fit.in_use
        priors[:FIRST_BEACON] = prior_sigmas(self.settings, self.beacon_map, [range_model(self.settings)])
        priors[: s.MOVING] = priors[[s.LAG, s.GYRO_BIAS, s.GYRO_SCALE]] = 0
        if fit.graph.steps is None:
            priors[list(ODOMETRY_CALIBRATION.values())] = 0
        elif held.sum() < 2:
            priors[[s.DISTANCE_SCALE, RANGE_SCALE]] = self._scale_sigmas(fit)
        free = fit.in_use & ~held
        per_beacon(priors)[free, :BIAS] = _LOOSE, _LOOSE, self._highest**2
        fit.prior_sigma, fit.prior_mean = priors, np.zeros(len(priors))
        per_beacon(fit.prior_mean)[:, :RISE] = per_beacon(fit.shared)[:, :RISE]
        fit.anchor = _HELD * np.array([held.sum() < 1] * 2 + [held.sum() < 2])

    def _scale_sigmas(self, fit: Fit) -> tuple[float, float]:
        """Of odometry and of ranges. Only their ratio can be seen, so the more precise sensor gets the greater say."""
        if self.options.scale_from != "auto":
            return (0.0, 0.2) if self.options.scale_from == "odometry" else (0.2, 0.0)
        wobble = float(np.sqrt(fit.noise[[0, 2]]) @ (self.settings.distance_noise, 2 * self.settings.heading_noise))
        return min(0.005 + wobble / 3, 0.1), min(0.1 * self.settings.range_sigma + 0.002, 0.1)

    def _grow(self) -> Fit:
        graph = self._graph(self.reckoned[:, 0], coarse=True)
        assert graph.steps is not None
        shared, nothing = shared_unknowns(self.beacon_map), np.zeros(len(self.known), bool)
        fit = Fit(graph.until(2), np.zeros((2, 3)), shared, np.zeros(len(shared)), self.settings)
        fit.in_use[:], fit.noise[:] = False, 4.0
        length, turn = np.hypot(*graph.steps[:, :2].T), np.abs(graph.steps[:, 2])
        progress = np.cumsum(length / max(length.sum(), 1e-9) + turn / max(turn.sum(), 1e-9))
        # The first stages are the shortest, since odometry is not yet calibrated.
        marks = progress[-1] * np.linspace(0, 1, _STAGES)[1:-1] ** 1.5
        for count in np.unique([*(np.searchsorted(progress, marks) + 2).clip(3), len(graph.times)]):
            before = len(fit.graph.ranges)
            fit.extend(graph.until(count))
            if fit.in_use.any():
                self._settle(fit, nothing, (10, 4, 2))
            if self._admit(fit, np.unique(fit.graph.beacon[before:]), _JOINING_DOUBT):
                self._settle(fit, nothing, (4, 2))
        for _ in range(2):
            if self._admit(fit, np.arange(len(self.known)), math.inf, review=True):
                self._settle(fit, nothing, (6, 4, 3, 2, 2))
        return fit

    def _follow_known(self) -> Fit:
        """Without odometry the path must come from the known beacons."""
        path = path_of(self._filter(self.beacon_map, self.known).estimates)
        if len(path) < 3:
            raise InputError("a survey needs odometry, or three known beacons that give a fix; record the odometry too")
        graph, shared = self._graph(path[:, 0], coarse=True), shared_unknowns(self.beacon_map)
        fit = Fit(graph, resample(path, graph.times), shared, np.zeros(len(shared)), self.settings)
        fit.in_use = self.known.copy()
        self._settle(fit, self.known, (4, 2, 2))
        self._admit(fit, np.flatnonzero(~self.known), math.inf)
        return fit

    def _settle(self, fit: Fit, held: Array, widths: tuple[float, ...]) -> None:
        self._set_priors(fit, held)
        for width in widths:
            fit.soften(width)
            fit.step()
        fit.judge_ranges()
        fit.step()
        fit.learn_noise(slips=False)

    def _place(self, fit: Fit, index: int) -> Placement | None:
        own = fit.graph.beacon == index
        if own.sum() < _LEAST_RANGES:
            return None
        ranges = (fit.graph.ranges["values"][own, DISTANCE] - fit.shared[RANGE_BIAS]) / (1 + fit.shared[RANGE_SCALE])
        return place_beacon(fit.graph.listeners(fit.poses)[0][own], ranges.clip(1e-3), fit.range_sigma, self._highest)

    def _misfit(self, fit: Fit, index: int) -> float:
        own = np.abs(fit.ranges.residual[fit.graph.beacon == index])
        return float(np.median(own)) if len(own) else math.nan

    def _admit(self, fit: Fit, candidates: Array, most_doubt: float, review: bool = False) -> bool:
        """Place the candidates that can be placed, and move those in use that fit much better elsewhere."""
        changed = False
        for index in candidates:
            misfit = self._misfit(fit, index) if fit.in_use[index] else math.inf
            if (review or misfit > fit.range_sigma) and (found := self._place(fit, index)):
                usual = np.median(fit.graph.ranges["values"][fit.graph.beacon == index, DISTANCE])
                if found.doubt < most_doubt * usual and found.misfit < 0.8 * misfit:
                    per_beacon(fit.shared)[index, :BIAS], fit.in_use[index], changed = found.position, True, True
        return changed

    def _refined(self, coarse: Fit) -> Fit:
        """The same solution on the full graph, moved onto the known beacons."""
        poses, shared, held = coarse.poses.copy(), coarse.shared.copy(), self.known & coarse.in_use
        beacons, given = per_beacon(shared), per_beacon(shared_unknowns(self.beacon_map))
        if held.any():
            turn, shift = rigid_fit(beacons[held], given[held])
            poses[:, :2], beacons[:, :2] = rotated(poses, turn) + shift, rotated(beacons, turn) + shift
            poses[:, 2] += turn
        beacons[self.known] = given[self.known]
        self._allow_for_lag(beacons, coarse.in_use)
        graph = self._graph(coarse.graph.times, coarse=False)
        poses = resample(np.column_stack([coarse.graph.times, poses]), graph.times)
        fit = Fit(graph, poses, shared, coarse.prior_sigma, self.settings)
        fit.in_use, fit.noise = coarse.in_use | self.known, coarse.noise
        self._settle(fit, self.known, (20, 8, 4, 2) if held.sum() > 1 else (4, 2))
        return fit

    def _filter(self, beacon_map: BeaconMap, used: Array) -> FilterRun:
        """The pose filter over the drive, with the ranges to the `used` beacons only."""
        unused = (is_range(self.events)) & np.isin(self.events["group"], np.flatnonzero(~used))
        events = self.events[~unused]
        ranges = is_range(events)
        events["values"][ranges, BEACON : BEACON + 3] = beacon_map.beacons[events["group"][ranges]]
        return run_filter(events, self.settings, beacon_map)

    def _allow_for_lag(self, beacons: Array, used: Array) -> None:
        beacon_map = copy.copy(self.beacon_map)
        beacon_map.beacons = np.column_stack([beacons[:, :2], self._level + np.sqrt(beacons[:, RISE].clip(0))])
        lag, _ = self._filter(beacon_map, used).estimator.calibration().get(LAG_NAME, (0.0, 0.0))
        self.reckoned[:, 0] -= lag

    def _polish(self, fit: Fit) -> Fit:
        for _ in range(8):
            self._set_priors(fit, self.known)
            fit.judge_ranges()
            fit.step()
            fit.learn_noise()
        fit.step()
        return fit

    def _has_heights(self, fit: Fit) -> bool:
        """Whether the heights stand well clear of their errors, and are large enough to matter."""
        free = fit.in_use & ~self.known
        rise, variance = per_beacon(fit.shared)[free, RISE], per_beacon(fit.variances())[free, RISE]
        nearest = [
            np.quantile(fit.graph.ranges["values"][fit.graph.beacon == i, DISTANCE], 0.05) for i in np.flatnonzero(free)
        ]
        return (
            bool(np.mean((rise > 4 * np.sqrt(variance)) & (rise / 2 / nearest > fit.range_sigma)) > 0.25)
            if free.any()
            else False
        )

    def _covariances(self, fit: Fit) -> Array:
        """Of x and y. Where the frame is arbitrary, they leave out any shift or turn of the map as a whole."""
        free, blocks = np.flatnonzero(fit.in_use & ~self.known), np.zeros((len(self.known), 2, 2))
        columns = np.searchsorted(fit.equations.free, (FIRST_BEACON + PER_BEACON * free[:, None] + (0, 1)).ravel())
        covariance = fit.equations.shared_covariance[np.ix_(columns, columns)]
        if self.known.sum() < 2 and len(free) > 1:
            places = per_beacon(fit.shared)[free, :2] - self.beacon_map.beacons[self.known, :2].sum(0)
            moves = np.column_stack([rotated(places, math.pi / 2).ravel(), np.tile(np.eye(2), (len(free), 1))])
            moves = moves[:, :1] if self.known.any() else moves
            weight = 1 / np.maximum(covariance.diagonal(), 4 * np.median(covariance.diagonal()))
            project = np.eye(len(moves)) - moves @ np.linalg.pinv(moves.T * weight @ moves) @ (moves.T * weight)
            covariance = project @ covariance @ project.T
        blocks[free] = np.einsum("ninj->nij", covariance.reshape(len(free), 2, len(free), 2))
        return blocks
