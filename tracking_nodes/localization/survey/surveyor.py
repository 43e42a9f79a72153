"""The beacons' positions and the path: a first map, and then the smoother, with the beacons among its unknowns."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import ODOMETRY_CALIBRATION, Calibration, PoseEstimator
from tracking_nodes.localization.events import ODOMETRY, Outcome, is_range
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, RANGE_SCALE
from tracking_nodes.localization.modes import height_is_free
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.chain import Chain, factors_of
from tracking_nodes.localization.smoothing.passes import write_poses
from tracking_nodes.localization.smoothing.smoother import stretches_of, thinned
from tracking_nodes.localization.survey.beacons import RISE, Beacons
from tracking_nodes.localization.survey.growth import Growth
from tracking_nodes.localization.survey.map_fit import MapFit
from tracking_nodes.localization.survey.placing import misfits, place_beacon, scatter
from tracking_nodes.localization.survey.reckoned import ReckonedPath, poses_of

MOST_SURVEYED = 100
_LARGEST_SCALE = 0.2
_GROWTH_S = 2400.0
"""A first map is grown over so much of a drive, or over four times as much if that leaves a beacon open."""
_SPACING_S, _USUAL_NODES = (0.3, 1.0), 4000
_MOST_RANGES_WITHOUT_ODOMETRY = 40_000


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
    mirror: bool = setting(False, "", "take the other mirror image of the whole, which baselines alone cannot tell")


@dataclass(frozen=True)
class Survey:
    """`beacons` is (n, 3) and `covariances`, of x and y, (n, 2, 2). A beacon that is not `placed` has no position.

    `doubts` are distances that cover mirror images too, and `misfits` are median residuals. `offsets` are what each
    beacon's ranges read long, and `blocked` the shares of them that took a detour. `shows_heights` is what the ranges
    say, and `has_heights` whether the map has any.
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
    scatter: float
    offsets: Array
    offset_sigmas: Array
    blocked: Array
    shows_heights: bool

    @property
    def sigmas(self) -> Array:
        return np.column_stack([np.sqrt(self.covariances.diagonal(0, 1, 2).clip(0)), self.height_sigmas])


def rigid_fit(source: Array, target: Array) -> tuple[float, Array]:
    """The turn and then the shift that bring the points `source` nearest to `target`."""
    a, b = (source[:, :2] - source[:, :2].mean(0)) @ (1, 1j), (target[:, :2] - target[:, :2].mean(0)) @ (1, 1j)
    turn = float(np.angle(np.vdot(a, b)))
    return turn, target[:, :2].mean(0) - rotated(source[:, :2].mean(0), turn)


class Surveyor:
    """`beacon_map` has every beacon that was heard; the positions of those that are `known` are held fixed.

    `heights` are the others' taped ones, or NaN.
    """

    def __init__(
        self,
        events: Array,
        settings: FilterSettings,
        options: SurveySettings,
        beacon_map: BeaconMap,
        known: Array,
        heights: Array | None = None,
    ) -> None:
        self._events, self._options, self._beacon_map, self._known = events, options, beacon_map, known
        held = copy.copy(beacon_map)
        held.beacons = beacon_map.beacons[known]
        self._settings = settings.updated({"height": "free" if height_is_free(settings, held) else "fixed"})
        self._config = PoseEstimator(self._settings, held, Health()).config
        usual = float(np.median(events["values"][is_range(events), DISTANCE]))
        self._beacons = Beacons(beacon_map, usual, options.heights != "level")
        if heights is not None:
            self._beacons.tape(heights)

    def run(self) -> Survey:
        beacons, known, heights = self._beacons, self._known, self._options.heights
        path = ReckonedPath(self._events, self._settings) if (self._events["kind"] == ODOMETRY).sum() > 1 else None
        fit = MapFit(*(self._grow(path) if path else self._follow_known()), beacons, self._settings)
        fit.settle((6, 3, 1, 1) if known.sum() > 1 else (2, 1, 1))
        fit.converge()
        fit.choose_offsets_and_heights(heights)
        fit.settle((2, 1))
        size_sigma = self._choose_size(fit) if known.sum() < 2 else 0.0
        fit.converge()
        fit.choose_offsets_and_heights(heights)
        fit.step()
        fit.step()

        plane, rises, offsets = fit.spreads()
        places, has_heights = beacons.places, fit.explained.shows_heights and heights != "level"
        covariances = beacons.plane_covariances(plane, places[known])
        arms = (places[:, :RISE] - places[known if known.any() else beacons.free, :RISE].mean(0)) * size_sigma
        covariances += beacons.free[:, None, None] * arms[:, :, None] * arms[:, None, :]
        placements = [place_beacon(fit, fit.direct_ranges(i), fit.sigma, has_heights) for i in range(len(known))]
        rivals = np.array([min(each.rival, beacons.reach) if each else 0.0 for each in placements]) * beacons.free
        covariances += (rivals[:, None, None] / 2) ** 2 * np.eye(2)
        lowest, height, highest = (np.sqrt((places[:, RISE] + k * np.sqrt(rises)).clip(0)) for k in (-1, 0, 1))
        # In this order, since the step that gives the path's covariances changes the residuals and the belief.
        misfit, measured, calibration = misfits(fit, len(known)), fit.scatter(), self._calibration(fit, size_sigma)
        return Survey(
            np.where(known[:, None], self._beacon_map.beacons, beacons.positions()),
            covariances,
            np.maximum(highest - height, height - lowest),
            np.array([each.doubt if each else math.inf for each in placements]),
            misfit,
            beacons.in_use,
            has_heights or bool(beacons.taped.any()),
            self._estimates(fit, path),
            calibration,
            measured,
            fit.offsets,
            np.sqrt(offsets),
            fit.blocked_shares(),
            fit.explained.shows_heights,
        )

    def _grow(self, path: ReckonedPath) -> tuple[Chain, float]:
        """A first map and path, moved onto the known beacons, and the ranges' scatter about them."""
        beacons, known, seconds = self._beacons, self._known, _GROWTH_S
        while True:
            beacons.in_use[:] = beacons.free[:] = False
            growth = Growth(self._events, path, min(path.start + seconds, path.end), self._config, beacons)
            growth.run()
            if growth.is_firm or path.start + seconds >= path.end:
                break
            seconds *= 4
        if not beacons.in_use.any():
            raise InputError(
                "the ranges place no beacon; record a drive that turns, and passes the beacons on two sides"
            )
        times = path.times_of_nodes(float(np.clip((path.end - path.start) / _USUAL_NODES, *_SPACING_S)), path.end)
        nodes, prior, poses = path.nodes(times), growth.prior, self._whole_path(path, growth, times)
        nodes["state"], nodes["noise"] = growth.nodes["state"][-1], growth.nodes["noise"][-1]
        size, turn, shift = self._move_onto_the_known()
        states = nodes["state"]
        states[:, :2] = rotated(size * poses, turn) + shift
        states[:, s.COS], states[:, s.SIN] = np.cos(poses[:, 2] + turn), np.sin(poses[:, 2] + turn)
        states[:, RANGE_SCALE] = 1 / size - 1
        prior[0, : s.SIN + 1], prior[1] = states[0, : s.SIN + 1] * (1, 1, 0, 1, 1), self._config["prior_variance"][0, 1]
        # The first pose fixes what is left free of the frame, and the ranges fix the size.
        prior[1, [s.X, s.Y]] = known.any() * beacons.reach**2
        prior[1, [s.COS, s.SIN]] = (known.sum() > 1) * s.UNKNOWN_HEADING_VARIANCE
        prior[1, RANGE_SCALE] *= known.sum() > 1
        prior[1, [s.AXLE_X, s.AXLE_Y]] /= 1 + priors.VISITS  # errors that follow the heading would pass for a lever
        factors = path.factors(times, self._events[is_range(self._events)])
        return Chain(self._config, times, nodes, factors, prior), growth.sigma

    def _whole_path(self, path: ReckonedPath, growth: Growth, times: Array) -> Array:
        """The poses at those times. The filter follows what the first map did not grow over."""
        known_times, poses = growth.times, poses_of(growth.nodes["state"])
        if known_times[-1] < path.end:
            events, beacon_map = self._on_the_map()
            settings = self._settings.updated({"initial_pose": tuple(poses[-1].tolist()), "height": "fixed"})
            later = PoseEstimator(settings, beacon_map, Health()).feed(events[events["time"] > known_times[-1]])
            known_times, poses = np.append(known_times, later["time"]), np.vstack([poses, later["pose"]])
        return path.bent_through(known_times, poses, times)

    def _move_onto_the_known(self) -> tuple[float, float, Array]:
        """Returns the size, the turn and the shift that were applied to the first map."""
        beacons, given, size = self._beacons, self._beacon_map.beacons, 1.0
        held = self._known & beacons.in_use
        if held.sum() > 1:  # the map is still in the ranges' metres
            size = math.sqrt(given[held, :2].var(0).sum() / max(beacons.places[held, :2].var(0).sum(), 1e-9))
            size = min(max(size, 1 - _LARGEST_SCALE), 1 + _LARGEST_SCALE)
            beacons.places *= size, size, size**2
        turn, shift = rigid_fit(beacons.places[held], given[held]) if held.any() else (0.0, np.zeros(2))
        beacons.places[:, :RISE] = rotated(beacons.places, turn) + shift
        beacons.hold(self._known, given)
        return size, turn, shift

    def _on_the_map(self) -> tuple[Array, BeaconMap]:
        """What the filter needs to follow the beacons that are in use."""
        beacons, beacon_map = self._beacons, copy.copy(self._beacon_map)
        beacon_map.beacons = beacons.positions()
        events = self._events[~is_range(self._events) | beacons.in_use[self._events["group"]]]
        events["values"][is_range(events), BEACON : BEACON + 3] = beacon_map.beacons[events["group"][is_range(events)]]
        return events, beacon_map

    def _follow_known(self) -> tuple[Chain, float]:
        """Without odometry the path must come from the known beacons."""
        beacons, self._events = self._beacons, thinned(self._events, _MOST_RANGES_WITHOUT_ODOMETRY)
        beacons.hold(self._known, self._beacon_map.beacons)
        events, beacon_map = self._on_the_map()
        self._filtered, stretches = stretches_of(events, self._settings, beacon_map)
        stretch = max(stretches, key=lambda each: len(each.times), default=None)
        if stretch is None or len(stretch.times) < 3:
            raise InputError("a survey needs odometry, or three known beacons that give a fix; record the odometry too")
        stretch.solve()
        times, sigma = stretch.times, max(scatter(stretch), self._settings.range_sigma)
        ranges = self._events[is_range(self._events)]
        ranges = ranges[(ranges["time"] >= times[0]) & (ranges["time"] <= times[-1])]
        factors = factors_of(times, ranges, times.searchsorted(ranges["time"]), Outcome.zeros(len(ranges)))
        chain = Chain(stretch.config, times, stretch.nodes, factors, stretch.prior)
        for index in np.flatnonzero(~self._known).tolist():
            if found := place_beacon(chain, chain.ranges[ranges["group"] == index], sigma, beacons.climb):
                beacons.put(index, found.place)
        return chain, sigma

    def _choose_size(self, fit: MapFit) -> float:
        """Resize a map that is in the ranges' metres. Returns the standard deviation of its size, as a share.

        Only the ratio of the two sensors' scales can be seen, so the more precise one gets the greater say. Were both
        left free, the fit would shrink the map, since all noise shrinks with it.
        """
        noise, states, places = fit.nodes["noise"], fit.nodes["state"], self._beacons.places
        by_odometry, wobble = 1 / (1 - states[-1, s.DISTANCE_SCALE]), np.median(noise["distance"] + 2 * noise["veer"])
        sigmas = np.minimum([0.005 + wobble / 3, 0.002 + 0.1 * fit.sigma], 0.1)
        sizes = {"odometry": by_odometry, "ranges": 1.0, "auto": np.average((by_odometry, 1), weights=sigmas**-2)}
        size, pivot = sizes[self._options.scale_from], places[self._known, :RISE].sum(0)
        fit.prior[0, RANGE_SCALE] = states[:, RANGE_SCALE] = 1 / size - 1
        for points in (states, places):
            points[:, :2] = pivot + size * (points[:, :2] - pivot)
        places[self._beacons.free & ~self._beacons.taped, RISE] *= size**2
        # Scales that differ by more than they should show that they are less precise (the Birge ratio).
        excess = max(abs(by_odometry - 1) / np.hypot(*sigmas), 1)
        return float(excess * (sigmas**-2).sum() ** -0.5) * (self._options.scale_from == "auto")

    def _calibration(self, fit: MapFit, size_sigma: float) -> Calibration:
        mean, sigmas = fit.belief.mean, np.sqrt(fit.belief.covariance.diagonal().clip(0))
        states = {"range_scale": RANGE_SCALE}
        if fit.nodes["noise"]["uses_odometry"].any():
            states |= ODOMETRY_CALIBRATION | {"listener_height_m": s.Z}
        found = {name: (float(mean[i]), float(sigmas[i])) for name, i in states.items() if sigmas[i] > 0}
        if self._known.sum() < 2:
            found["range_scale"] = float(fit.prior[0, RANGE_SCALE]), size_sigma
        return {"range_bias_m": fit.common_offset()} | found

    def _estimates(self, fit: MapFit, path: ReckonedPath | None) -> Array:
        covariances, states = fit.pose_covariances(), fit.nodes["state"]
        if path:
            return path.estimates(fit.times, states, covariances)
        estimates = self._filtered[(self._filtered["time"] >= fit.times[0]) & (self._filtered["time"] <= fit.times[-1])]
        nodes = fit.times.searchsorted(estimates["time"])
        write_poses(states[nodes], covariances[nodes], estimates)
        return estimates
