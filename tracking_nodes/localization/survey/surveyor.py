"""The beacons' positions and the path: a first map, and then the smoother, with the beacons among its unknowns."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import ODOMETRY, Outcome, is_range
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.modes import height_is_free
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.chain import Chain, factors_of
from tracking_nodes.localization.smoothing.smoother import stretches_of, thinned
from tracking_nodes.localization.smoothing.stretch import Stretch
from tracking_nodes.localization.survey.beacons import RISE, Beacons
from tracking_nodes.localization.survey.growth import SIGMA_SPAN, Growth
from tracking_nodes.localization.survey.placing import misfits, place_beacon, scatter

MOST_SURVEYED = 100
_MOST_WORK = 2e9
"""Of the ranges times the square of the states, which bounds time and memory. More ranges are thinned."""
_LARGEST_SCALE = 0.2
_CLEAR_RISE_SIGMAS, _SHARE_WITH_HEIGHTS = 4.0, 0.25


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
    scatter: float
    range_sigma: float
    """The ranges' scatter, as far as it is near the setting."""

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
        usual = float(np.median(events["values"][is_range(events), DISTANCE]))
        self._beacons = Beacons(beacon_map, usual, usual * (options.heights != "level"))
        if heights is not None:
            self._beacons.tape(heights)

    def run(self) -> Survey:
        beacons, known = self._beacons, self._known
        start = self._grow() if np.count_nonzero(self._events["kind"] == ODOMETRY) > 1 else self._follow_known()
        estimates, stretch = self._smooth(start)
        size_sigma = self._choose_size(stretch) if known.sum() < 2 else 0.0
        # The uncertainties are those of a step that leaves every height free, whatever is then assumed of them.
        places, path, beacons.bounded = beacons.places.copy(), stretch.nodes["state"].copy(), False
        stretch.step()
        beacons.places, stretch.nodes["state"], beacons.bounded = places.copy(), path, True
        covariances = beacons.plane_covariances(places[known]) * (1 + np.median(estimates["inflation"]))
        highest = np.sqrt(places[:, RISE] + beacons.rise_sigmas())
        may_be_level = beacons.highest and self._options.heights == "auto" and not beacons.taped.any()
        if may_be_level and not self._has_heights(stretch):
            beacons.highest = beacons.places[beacons.free, RISE] = 0.0
        stretch.solve()
        shifts = (beacons.places - places)[:, :RISE]
        if known.sum() < 2:  # the size is held in the fit, but it is no better known than the sensors' scales
            offsets = places[:, :RISE] - places[known if known.any() else beacons.free, :RISE].mean(0)
            covariances += size_sigma**2 * beacons.free[:, None, None] * offsets[:, :, None] * offsets[:, None, :]
        covariances += shifts[:, :, None] * shifts[:, None, :]
        stretch.write(estimates)
        by_odometry, sigma = estimates["kind"] == ODOMETRY, self._sigma(stretch)
        placements = [place_beacon(stretch, index, sigma, beacons.highest > 0) for index in range(len(known))]
        return Survey(
            np.where(known[:, None], self._beacon_map.beacons, beacons.positions()),
            covariances,
            highest - np.sqrt(beacons.places[:, RISE].clip(0)),
            np.array([each.doubt if each else math.inf for each in placements]),
            misfits(stretch, len(known)),
            beacons.in_use,
            beacons.highest > 0,
            estimates[by_odometry] if by_odometry.any() else estimates,
            stretch.calibration()
            | ({"range_scale": (stretch.prior[0, RANGE_SCALE], size_sigma)} if known.sum() < 2 else {}),
            scatter(stretch),
            sigma,
        )

    def _sigma(self, chain: Chain) -> float:
        stated = self._settings.range_sigma
        return float(np.clip(scatter(chain), stated / SIGMA_SPAN, stated * SIGMA_SPAN))

    def _grow(self) -> tuple[float, ...]:
        """Make a first map, and move it onto the known beacons. Returns the drive's first pose there."""
        beacons, given = self._beacons, self._beacon_map.beacons
        Growth(self._events, self._settings, beacons).run()
        if not beacons.in_use.any():
            raise InputError(
                "the ranges place no beacon; record a drive that turns, and passes the beacons on two sides"
            )
        held = self._known & beacons.in_use
        if held.sum() > 1:  # the map is still in the ranges' metres
            size = np.sqrt(given[held, :2].var(0).sum() / max(beacons.places[held, :2].var(0).sum(), 1e-9))
            beacons.places *= np.clip(size, 1 - _LARGEST_SCALE, 1 + _LARGEST_SCALE) ** np.array([1, 1, 2])
        turn, shift = rigid_fit(beacons.places[held], given[held]) if held.any() else (0.0, np.zeros(2))
        beacons.places[:, :RISE] = rotated(beacons.places, turn) + shift
        beacons.hold(self._known, given)
        return *shift.tolist(), turn

    def _follow_known(self) -> tuple[float, ...]:
        """Without odometry the path must come from the known beacons. It needs no first pose."""
        beacons = self._beacons
        beacons.hold(self._known, self._beacon_map.beacons)
        _, chain = self._smooth(())
        events, sigma = self._events[is_range(self._events)], self._sigma(chain)
        nodes = chain.times.searchsorted(events["time"]).clip(max=len(chain.times) - 1)
        heard = factors_of(chain.times, events, nodes, Outcome.zeros(len(events)))
        every = Chain(chain.config, chain.times, chain.nodes, heard, chain.prior)
        for index in np.flatnonzero(~self._known).tolist():
            if found := place_beacon(every, index, sigma, beacons.highest > 0):
                beacons.put(index, found.place)
        return ()

    def _smooth(self, start: tuple[float, ...]) -> tuple[Array, Stretch]:
        """The filter on the present map, and then the smoother, which moves the beacons that are free."""
        beacons, beacon_map, held = self._beacons, copy.copy(self._beacon_map), int(self._known.sum())
        beacon_map.beacons = beacons.positions()
        events = self._events[~is_range(self._events) | beacons.in_use[self._events["group"]]]
        events = thinned(events, int(_MOST_WORK / (s.MOST_STATES + 3 * beacons.free.sum()) ** 2))
        events["values"][is_range(events), BEACON : BEACON + 3] = beacon_map.beacons[events["group"][is_range(events)]]
        estimates, stretches = stretches_of(events, self._settings.updated({"initial_pose": start}), beacon_map)
        stretch = max(stretches, key=lambda each: len(each.times), default=None)
        if stretch is None or len(stretch.times) < 3:
            raise InputError("a survey needs odometry, or three known beacons that give a fix; record the odometry too")
        stretch.targets, variances = beacons, stretch.prior[1]
        if start:  # with no map to check them against, the ranges' scale and bias are as uncertain as the settings say
            variances[[RANGE_SCALE, RANGE_BIAS]] = stretch.config["prior_variance"][0, 1, [RANGE_SCALE, RANGE_BIAS]]
            variances[[s.X, s.Y]] = bool(held) * beacons.reach**2
        if held < 2:  # the first pose fixes what is left free of the frame, and the ranges fix the size
            stretch.prior[:, [s.COS, s.SIN, RANGE_SCALE]] = (math.cos(start[2]), math.sin(start[2]), 0), (0, 0, 0)
        stretch.solve()
        return estimates, stretch

    def _choose_size(self, chain: Chain) -> float:
        """Resize a map that is in the ranges' metres. Returns the standard deviation of its size, as a share.

        Only the ratio of the two sensors' scales can be seen, so the more precise one gets the greater say. Were both
        left free, the fit would shrink the map, since all noise shrinks with it.
        """
        noise, by_odometry = chain.nodes["noise"], 1 / (1 - chain.nodes["state"][-1, s.DISTANCE_SCALE])
        wobble = np.median(noise["distance"] + 2 * noise["veer"])
        weights = np.minimum([0.005 + wobble / 3, 0.002 + 0.1 * self._settings.range_sigma], 0.1) ** -2
        sizes = {"odometry": by_odometry, "ranges": 1.0, "auto": np.average((by_odometry, 1), weights=weights)}
        chain.prior[0, RANGE_SCALE] = 1 / sizes[self._options.scale_from] - 1
        for _ in range(2):
            chain.step()
        return float(weights.sum() ** -0.5) * (self._options.scale_from == "auto")

    def _has_heights(self, chain: Chain) -> bool:
        """Whether the heights stand well clear of their errors, and are large enough to matter."""
        free, ranges = self._beacons.free, chain.factors[["group", "values"]][chain.ranges]
        nearest = [np.quantile(ranges["values"][ranges["group"] == i, DISTANCE], 0.05) for i in np.flatnonzero(free)]
        rise, sigmas = self._beacons.places[free, RISE], self._beacons.rise_sigmas()[free]
        clear = (rise > _CLEAR_RISE_SIGMAS * sigmas) & (rise / 2 / nearest > self._sigma(chain))
        return bool(clear.sum() > _SHARE_WITH_HEIGHTS * len(clear))
