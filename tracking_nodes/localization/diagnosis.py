"""What the filter's memory says about its inputs, as counts, warnings and readings."""

import math
from collections.abc import Sequence

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization.events import RANGE
from tracking_nodes.localization.filter.output import FULL_DISTRUST
from tracking_nodes.localization.models.measurement import MeasurementModel
from tracking_nodes.localization.models.state import heading_is_known
from tracking_nodes.localization.settings import FilterSettings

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


def diagnose(memory: Array, config: Array, settings: FilterSettings, health: Health) -> None:
    odometry = memory["odometry"]
    warnings = {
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
            memory["worst_distrust"] > FULL_DISTRUST and not health.findings,
            "the odometry has disagreed with the other sensors, and is set aside while it does; "
            "check whether it freezes, is mirrored or in other units, or the wheels slip",
        ),
    }
    for key, (found, message) in warnings.items():
        health.warn_if(found, key, message)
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
    known = heading_is_known.py_func(likeliest["mean"], likeliest["covariance"])  # type: ignore[attr-defined]
    return "tracking" if known else "finding the heading"
