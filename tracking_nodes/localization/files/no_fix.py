"""Why a log's ranges give no fix."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.beacon_map import width_of
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.multilateration import Locator, range_rows
from tracking_nodes.localization.settings import FilterSettings, FixSettings

_BEACONS_NEEDED = 3
_TRIES = 15
_AGREEING_SIGMAS = 2.0


def why_no_fix(log: RangeLog, settings: FilterSettings) -> str:
    """The first condition of a fix that fails, with its figures and a remedy."""
    if len(log.tdoa) and not len(log.ranges):
        return _why_not_by_tdoa(log, settings)
    if not len(log.ranges):
        return "it has no ranges, and no other measurement that gives a first pose; give initial_pose:=X,Y,YAW"
    sighted, range_sigma = log.ranges[np.isfinite(log.ranges["bearing"])], settings.range_sigma
    if len(sighted) and settings.mode == "fix":
        return "mode:=fix takes no sightings; leave that setting out"
    if len(sighted):
        known, needed = sorted(set(sighted["beacon"]) & set(log.beacons)), 3 - np.isfinite(sighted["range"]).any()
        if len(known) < needed:
            return f"that takes sightings of {needed} landmarks, and it has {len(known)}; give initial_pose:=X,Y,YAW"
        return (
            f"no one pose fits its sightings of {len(known)} landmarks; check that bearings are in radians, counter-"
            "clockwise from the heading, and bearing_sigma and the map, or give initial_pose:=X,Y,YAW"
        )
    ranges = log.ranges[np.isfinite(log.ranges["range"]) & (log.ranges["range"] > 0)]
    if not len(ranges):
        return f"none of its {len(log.ranges)} ranges is a positive number; check the radio"
    heard, listeners = sorted(set(ranges["beacon"])), set(ranges["tag"])
    if log.tags and not listeners & set(log.tags) and (len(log.tags) > 1 or "" not in listeners):
        return f"its ranges are from the listeners {sorted(listeners)}, but tags lists {listed(log.tags)}; rename them"
    known = [name for name in heard if name in log.beacons]
    if len(known) < _BEACONS_NEEDED:
        return (
            f"that takes {_BEACONS_NEEDED} beacons, and of the {len(heard)} heard ({listed(heard)}) the map has "
            f"{len(known)}; add the others, or give initial_pose:=X,Y,YAW"
        )
    if (width := width_of(np.array([log.beacons[name] for name in known]))) < _AGREEING_SIGMAS * range_sigma:
        return (
            f"its {len(known)} beacons stand within {width:.2f} m of one line, so each place has a mirror image; "
            "move one, or give initial_pose:=X,Y,YAW"
        )
    window = FixSettings().fix_window
    rounds = _rounds(ranges[np.isin(ranges["beacon"], known)], window)
    if (most := max(map(len, rounds))) < _BEACONS_NEEDED:
        return (
            f"that takes {_BEACONS_NEEDED} beacons within {window:g} s, and at most {most} are heard so close "
            "together; check the unit of time, or give initial_pose:=X,Y,YAW"
        )
    misfit = np.median([_misfit(each, log, range_sigma) for each in rounds if len(each) == most])
    if misfit > _AGREEING_SIGMAS * range_sigma:
        return (
            f"its ranges miss the best position by {misfit:.3g} m RMS, and range_sigma is {range_sigma:g} m; check the "
            f"names, places and heights of beacons and listeners, or give range_sigma:={misfit:.2g}"
        )
    return (
        f"the cause is unknown: {len(known)} beacons are heard, and their ranges fit to {misfit:.2g} m RMS with a "
        f"range_sigma of {range_sigma:g} m; try initial_pose:=X,Y,YAW"
    )


def _why_not_by_tdoa(log: RangeLog, settings: FilterSettings) -> str:
    if settings.mode == "fix":
        return "mode:=fix takes no TDoA; leave that setting out"
    known = sorted({*log.tdoa["beacon"], *log.tdoa["reference"]} & set(log.beacons))
    if len(known) < _BEACONS_NEEDED:
        return f"that takes {_BEACONS_NEEDED} beacons, and its TDoA name {len(known)} of the map; add the others"
    return (
        f"no one position fits its TDoA of {len(known)} beacons; check that a difference is the distance to `beacon` "
        "less that to `reference`, range_sigma, and that the beacons are not in a line, or give initial_pose:=X,Y,YAW"
    )


def _rounds(ranges: Array, window: float) -> list[Array]:
    """At moments all through the log, the next range to each beacon that is heard within the window."""
    ranges = ranges[np.argsort(ranges["time"], kind="stable")]
    starts = np.unique(np.linspace(0, len(ranges) - 1, _TRIES).astype(int))
    ends = np.searchsorted(ranges["time"], ranges["time"][starts] + window, side="right")
    parts = (ranges[start:end] for start, end in zip(starts, ends, strict=True))
    return [part[np.unique(part["beacon"], return_index=True)[1]] for part in parts]


def _misfit(ranges: Array, log: RangeLog, range_sigma: float) -> float:
    """The RMS residual at the best position in the plane, over the degrees of freedom that are left."""
    beacons = np.array([log.beacons[name] for name in ranges["beacon"]])
    listener = np.array([0, 0, np.mean([z for _, _, z in log.tags.values()] or [0.0])])
    Locator()(rows := range_rows(ranges["range"], beacons, listener, range_sigma, rejects=False))
    return float(np.sqrt(np.sum(rows["kept_residual"] ** 2) / (len(ranges) - 2)))
