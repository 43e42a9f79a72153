"""A verdict in words: each cause with its size and its remedy."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import Explanation
from tracking_nodes.localization.calibration.fitting import Fit
from tracking_nodes.localization.calibration.gyro_check import turn_ratios
from tracking_nodes.localization.calibration.sensor_errors import odometry_errors
from tracking_nodes.localization.calibration.verdict import Verdict
from tracking_nodes.localization.models import priors

_CALIBRATE = "run 'tracking calibrate' on a drive, and give calibration:=FOLDER"
_MENDED, _DECIDE = "give this folder as calibration:=FOLDER", "drive through more of the room to decide"
_MOST_RIVALS, _MOST_NAMED, _LEAST_KEYFRAMES = 2, 8, 8
_NOTABLE_SIGMAS = 2.5
"""In `range_sigma`: a smaller error is corrected, but is no news among those that follow the place."""
_OFTEN_BLOCKED, _UNEXPLAINED_SHARE, _UNEXPLAINED_NOISE = 0.15, 0.1, 3.0
_USUAL_SCALE_SIGMAS = 3.0


def findings_of(verdict: Verdict, beacon_map: BeaconMap, mended: bool = False) -> list[Finding]:
    """The best explanation's, those of its rivals, and what it leaves unexplained. `mended` is for `calibrate`."""
    leaders = [verdict.best, *verdict.rivals[:_MOST_RIVALS]]
    verdict, remedy = verdict.cautious(), _MENDED if mended else _CALIBRATE
    best, found = verdict.best, []
    # A running filter looks many times, so it needs more evidence before it accuses anything.
    if mended or verdict.lead > 3 * priors.RIVAL_COST:
        found = list(_of_faults(best.faults, best.fit, beacon_map, remedy))
    for rival in verdict.rivals[:_MOST_RIVALS] if found else ():
        named = {each.cause for each in found} - {"beacon_moved", "beacons_swapped"}
        for each in (
            () if best.faults < rival.faults else _of_faults(rival.faults - best.faults, rival.fit, beacon_map, _DECIDE)
        ):
            found += [] if each.cause in named else [replace(each, text=f"or else, fitting as well: {each.text}")]
    found += [*_of_gyro(verdict), *_of_odometry(best.fit, remedy), *_of_residuals(best.fit, beacon_map)]
    return found or list(_of_doubt(verdict, leaders, beacon_map))


def _of_doubt(verdict: Verdict, leaders: list[Explanation], beacon_map: BeaconMap) -> Iterator[Finding]:
    """A robot that is stopped by its doubt would never gather the evidence for another finding."""
    doubt = math.sqrt(abs(np.trace(verdict.doubt)))
    if doubt > _NOTABLE_SIGMAS * verdict.best.fit.problem.settings.range_sigma:
        suspects = "; ".join(h.named(each.faults, beacon_map) for each in leaders if each.faults)
        text = f"the ranges do not fit the set-up, which leaves the position in doubt by {doubt:.2f} m"
        suspects = f" (blocked paths; {suspects})" if suspects else ""
        yield Finding("unknown", (), f"{text}; drive a few metres by hand, so that the cause{suspects} can be told")


def listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_MOST_NAMED]) + (
        f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    )


def _of_faults(faults: h.Faults, fit: Fit, beacon_map: BeaconMap, remedy: str) -> Iterator[Finding]:
    setup, names, settings, heard = fit.correction(), beacon_map.beacon_names, fit.problem.settings, fit.problem.heard
    notable = _NOTABLE_SIGMAS * settings.range_sigma
    for kind, subjects in sorted(faults):
        if kind == h.SCALE and abs(setup.scale) > _USUAL_SCALE_SIGMAS * settings.range_scale_sigma:
            yield Finding("range_scale", (), f"all ranges read {setup.scale:+.1%} against the map; {remedy}")
        elif kind in (h.COMMON_OFFSET, h.OFFSETS) and np.abs(setup.offsets[heard]).max() > notable:
            own = [i for i in heard if abs(setup.offsets[i]) > notable / 2]
            sizes = (
                listed(f"{names[i]} {setup.offsets[i]:+.2f} m" for i in own)
                if kind == h.OFFSETS
                else f"all {setup.offsets[own[0]]:+.2f} m"
            )
            text = f"the ranges have constant offsets, as from uncalibrated antenna delays ({sizes}); {remedy}"
            yield Finding("range_offsets", tuple(names[i] for i in own), text)
        elif (
            kind == h.MOVED
            and (distance := math.dist(fit.beacons[subjects], fit.hypothesis.setup.beacons[subjects])) > notable
        ):
            name, (x, y, _) = names[subjects[0]], fit.beacons[subjects]
            text = f"{name} seems to hang {distance:.2f} m from its place on the map, at x {x:.2f}, y {y:.2f}"
            yield Finding("beacon_moved", (name,), f"{text}; measure it again, or {remedy}")
        elif kind == h.SWAPPED:
            first, second = (names[i] for i in subjects)
            apart = math.dist(*beacon_map.beacons[list(subjects)])
            text = f"{first} and {second} seem swapped, {apart:.1f} m apart; exchange their rows in the beacon map"
            yield Finding("beacons_swapped", (first, second), text)
        elif kind == h.HEIGHTS and _height_effect(fit) > notable:
            rises = fit.beacons[heard, 2] - setup.tags[:, 2].mean()
            text = (
                f"the beacons seem to hang {rises.min():.1f} to {rises.max():.1f} m above the tag, which "
                "the map does not say"
            )
            yield Finding(
                "beacon_heights",
                tuple(names[i] for i in heard),
                f"{text}; give z for beacons and tags, or {remedy}",
            )
        elif kind == h.TAGS_SWAPPED:
            first, second = (beacon_map.tag_names[i] for i in subjects)
            text = (
                f"the tags {first} and {second} seem swapped; exchange their rows. Odometry that counts "
                "backwards would look the same"
            )
            yield Finding("tags_swapped", (first, second), text)
        elif kind == h.TAGS_TURNED:
            text = (
                f"the tags seem mounted a quarter turn to the {'left' if subjects[0] > 0 else 'right'} of "
                "their given places"
            )
            yield Finding("tag_mounts", tuple(beacon_map.tag_names), f"{text}; x points ahead and y to the left")
        elif kind == h.MOUNT and math.hypot(*(shift := (setup.tags - fit.hypothesis.setup.tags)[0])) > notable / 2:
            text = (
                f"the tags seem to sit {shift[0]:+.2f} m ahead and {shift[1]:+.2f} m to the left of their given places"
            )
            yield Finding(
                "tag_mounts", tuple(beacon_map.tag_names), f"{text}; measure from the axle's middle, or {remedy}"
            )
        elif kind == h.MIRRORED:
            yield from _of_mirror(fit)
        elif kind == h.WHEELS:
            yield Finding(
                "odometry",
                (),
                "the ranges fit better without the odometry; check whether it freezes, creeps or is in other units",
            )


def _height_effect(fit: Fit) -> float:
    """The most by which the heights that were found change a range."""
    problem = fit.problem
    places = np.column_stack([fit.path[problem.means["keyframe"], :2], fit.hypothesis.setup.tags[problem.tags, 2]])
    found, given = (
        np.linalg.norm(each[problem.beacons] - places, axis=1) for each in (fit.beacons, problem.given.beacons)
    )
    return float(np.abs(found - given).max())


def _of_mirror(fit: Fit) -> Iterator[Finding]:
    """A gyro that sides with the wheels accuses the map, and one that sides with the map accuses the wheels."""
    ratios, seen = (
        turn_ratios(fit),
        "the robot turns the other way on the map than its odometry says, so its heading is withheld",
    )
    if not len(ratios) or np.median(ratios) < 0:
        yield Finding(
            "map_mirrored",
            (),
            f"{seen}; the map may be mirrored: seen from above, its y axis must point to the left of x",
        )
    if not len(ratios) or np.median(ratios) >= 0:
        yield Finding("odometry", (), f"{seen}; the odometry may be mirrored: a left turn must raise its yaw")


def _of_gyro(verdict: Verdict) -> Iterator[Finding]:
    gain, ratios = verdict.correction.gyro_gain, turn_ratios(verdict.best.fit)
    if gain < 0 and not verdict.correction.mirrored:
        text = (
            "the gyro turns the other way than the wheels, and its sign is changed; mend its mount on "
            "/tf_static or its driver"
        )
        yield Finding("gyro_reversed", (), text)
    elif gain == 0:
        size = f"reads {np.median(ratios):.2g} times the turns" if len(ratios) else "contradicts the turns"
        yield Finding(
            "gyro",
            (),
            f"the gyro {size} that wheels and ranges show, and is set aside; check its axis, and that it gives rad/s",
        )


def _of_odometry(fit: Fit, remedy: str) -> Iterator[Finding]:
    if len(fit.problem.frames) < _LEAST_KEYFRAMES or not (found := odometry_errors(fit)):
        return
    for what, error, sigma in zip(("distances", "turns"), *found, strict=False):
        if abs(error) > _USUAL_SCALE_SIGMAS * (fit.problem.settings.odometry_scale_sigma + sigma):
            text = (
                f"the robot covers {1 - error:.0%} of the odometry's {what}; check its wheel size and "
                f"units, or {remedy}"
            )
            yield Finding("odometry", (), text)
            return


def _shares(fit: Fit, chosen: Array) -> Array:
    """Of each beacon's keyframes; zero where they are too few to tell."""
    counts = np.bincount(fit.problem.beacons, chosen)
    return (counts >= _LEAST_KEYFRAMES) * counts / np.bincount(fit.problem.beacons).clip(1)


def _of_residuals(fit: Fit, beacon_map: BeaconMap) -> Iterator[Finding]:
    problem, names = fit.problem, beacon_map.beacon_names
    sigma = problem.settings.range_sigma
    rejected = (fit.weights < 0.5) & (np.abs(fit.residuals) > _NOTABLE_SIGMAS * max(fit.noise, 1) * sigma)
    long = rejected & (fit.residuals > 0) & (problem.walled < priors.WALL_BLOCKS / 4)
    if len(blocked := np.flatnonzero((shares := _shares(fit, long)) > _OFTEN_BLOCKED)):
        sizes, excess = listed(f"{names[i]} {shares[i]:.0%}" for i in blocked), np.median(fit.residuals[long])
        text = f"the paths to some beacons are often blocked ({sizes} of the way), and then read {excess:.2f} m long"
        remedy = "such ranges are left out. Give the walls as map:=, or hang the beacons in sight"
        yield Finding("blocked_paths", tuple(names[i] for i in blocked), f"{text}; {remedy}")
    short = np.flatnonzero(_shares(fit, rejected & (fit.residuals < 0)) > 2 * _UNEXPLAINED_SHARE)
    if len(short) or (fit.noise > _UNEXPLAINED_NOISE and len(problem.frames) >= _LEAST_KEYFRAMES):
        what = (
            f"those to {listed(names[i] for i in short)} often read too short"
            if len(short)
            else f"they scatter by {fit.noise * sigma:.2g} m"
        )
        text = f"the ranges do not fit the set-up: {what}, and no known fault explains it"
        yield Finding(
            "unknown", tuple(names[i] for i in short), f"{text}; check range_sigma, and the map with 'tracking survey'"
        )
