"""What the filter's memory says about its inputs, as counts, warnings and readings."""

import math
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.events import RANGE
from tracking_nodes.localization.filter.biases import SLOW
from tracking_nodes.localization.filter.output import FULL_DISTRUST
from tracking_nodes.localization.models.measurement import MeasurementModel
from tracking_nodes.localization.models.state import heading_is_known
from tracking_nodes.localization.settings import FilterSettings

_OFTEN_REJECTED, _SELDOM_REJECTED = 0.4, 0.2
_FAR_OFF, _NEAR = 3.0, 2.0
"""Of a link's slow error, in `range_sigma`."""
_RECENT_S = 60.0
_SECOND_SOURCE_RETURNS = 10


def totals(memory: Array, buffer: Array, models: Sequence[MeasurementModel]) -> dict[str, int]:
    counts = {
        f"rejected {model.name}": noise["rejected"] for model, noise in zip(models, memory["noise"], strict=False)
    }
    counts |= {
        "odometry jumps": memory["odometry"]["jumps"],
        "odometry steps taken from the twist": memory["odometry"]["twist_steps"],
        "times contradicted": memory["relocalizer"]["disputes"],
        "times found again": memory["relocalizer"]["relocalizations"],
        "messages too late": buffer["too_late"],
        "repeated messages": buffer["repeated"],
    }
    return {what: int(count) for what, count in counts.items()}


def learned_variances(memory: Array) -> dict[str, float]:
    """The ranges' white, slow and common errors as the data alone give them, relative to `range_sigma` squared."""
    noise = memory["noise"][RANGE]
    return {part: noise[part]["squares"] / max(noise[part]["redundancy"], 1.0) for part in ("white", "slow", "common")}


def diagnose(memory: Array, config: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> None:
    _name_beacons(memory["slots"][config["modelled"] : memory["imm"]["size"]], settings.range_sigma, beacon_map, health)
    odometry, finder = memory["odometry"], memory["relocalizer"]
    findings = {
        "odometry twist": (
            odometry["twist_steps"] > 0,
            "the odometry's position or yaw stands still while its twist moves; integrating the twist instead",
        ),
        "odometry sources": (
            odometry["returns"] >= _SECOND_SOURCE_RETURNS,
            "the odometry jumps back and forth, as if two nodes published it; following one, but give each a topic",
        ),
        "odometry yaw": (
            odometry["lacks_yaw"],
            "the odometry moves sideways and its yaw never changes, so the heading is unknown; publish its orientation",
        ),
        "odometry fit": (
            memory["worst_distrust"] > FULL_DISTRUST,
            "the odometry has disagreed with the other sensors, and is set aside while it does; "
            "check whether it freezes, is mirrored or in other units, or the wheels slip",
        ),
        "contradicted": (
            finder["disputes"] and memory["time"] - finder["disputed_at"] < _RECENT_S,
            "the measurements contradicted the pose for a while; it is held, with a wider covariance, unless they go "
            "on. The cause is unknown: a burst of wrong ranges, or the robot was moved",
        ),
    }
    for key, (found, message) in findings.items():
        if found:
            health.warn(key, message)
        else:
            health.clear(key)
    health.values["state"] = _state(memory)
    if memory["noise"][RANGE]["weighed"] and settings.mode == "calibrating":
        for part, ratio in learned_variances(memory).items():
            health.values[f"{part}_range_error_m"] = settings.range_sigma * math.sqrt(ratio)
    wheels = memory["imm"]["probability"] * config["modes"]["uses_odometry"]
    if wheels.any():
        level = wheels @ config["modes"]["distance"] / wheels.sum()
        health.values["noise_level"] = float(level / settings.distance_noise)


def _state(memory: Array) -> str:
    if not memory["started"]:
        return "waiting for a fix"
    if not memory["has_odometry"]:
        return "no odometry"
    likeliest = memory["imm"]["modes"][memory["imm"]["probability"].argmax()]
    known = heading_is_known.py_func(likeliest["covariance"])  # type: ignore[attr-defined]
    return "tracking" if known else "finding the heading"


def _name_beacons(slots: Array, range_sigma: float, beacon_map: BeaconMap, health: Health) -> None:
    links = slots[(slots["model"] == RANGE) & (slots["part"] == SLOW)]
    beacons = links["owner"] % MOST_BEACONS
    for index in np.unique(beacons):
        name, share = beacon_map.beacon_names[index], links["rejected_share"][beacons == index].mean()
        error = math.sqrt(links["variance"][beacons == index].mean()) / range_sigma
        if share > _OFTEN_REJECTED or error > _FAR_OFF:
            health.warn(f"beacon {name}", f"many ranges to beacon {name!r} do not fit; is it blocked, or moved?")
        elif share < _SELDOM_REJECTED and error < _NEAR:
            health.clear(f"beacon {name}")
