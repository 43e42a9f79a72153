"""What a survey leaves: fingerprints, the ground that was walked, and evidence for the calibration."""

import math
from dataclasses import dataclass, field

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.phone.dead_reckoning import Calibration, reckoned_path, steps_of
from tracking_nodes.phone.messages import Scan
from tracking_nodes.phone.settings import ReckoningSettings
from tracking_nodes.phone.trace import Trace

FARTHEST_M = 1e8
_SCAN_DELAY_S = 1.0
"""A scan is reported when it ends, so its readings belong to where the phone was a little earlier."""
_BEYOND_WAYPOINTS_S = 3.0


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """A scan at a known place. `compass` gives its orientation category (section 3.3.1)."""

    scan: Scan
    x: float
    y: float
    floor: int = 0
    compass: float = math.nan


@dataclass(frozen=True)
class Survey:
    """One walk, one table or one tap.

    A walk has a `path`, its waypoints as x + iy, and `legs` between them for `dead_reckoning.calibrate`.
    """

    name: str
    fingerprints: tuple[Fingerprint, ...]
    path: Array = field(default_factory=lambda: np.empty(0, complex))
    legs: Array = field(default_factory=lambda: np.empty((0, 2), complex))


def point_of(x: float, y: float) -> tuple[float, float]:
    """A place to 0.1 m, which names the fingerprints there on the page and in commands."""
    return round(x, 1), round(y, 1)


def survey_of(trace: Trace, health: Health) -> Survey:
    """Place a walk's scans between its waypoints."""
    if not len(trace.waypoints):
        raise InputError(f"{trace.name} has no waypoints, so its scans have no place; survey with known positions")
    times = trace.waypoints[:, 0]
    first, last = times[0] - _BEYOND_WAYPOINTS_S, times[-1] + _BEYOND_WAYPOINTS_S
    scans = [scan for scan in trace.scans if first <= scan.time <= last and scan.addresses]
    health.count("scans that are empty or outside the waypoints' times", len(trace.scans) - len(scans))
    if not scans:
        raise InputError(f"{trace.name} has no Wi-Fi scan between its waypoints; switch Wi-Fi on in the logger")

    steps = [
        step for step in steps_of(trace, ReckoningSettings(), Calibration(), health) if math.isfinite(step.compass)
    ]
    heard = np.array([scan.time for scan in scans]) - _SCAN_DELAY_S
    latest = np.searchsorted([step.time for step in steps], heard + _SCAN_DELAY_S, side="right") - 1
    fingerprints = tuple(
        Fingerprint(scan, x, y, trace.floor, steps[at].compass if at >= 0 else math.nan)
        for scan, (x, y), at in zip(scans, trace.true_positions(heard).tolist(), latest, strict=True)
    )
    path = trace.waypoints[:, 1] + 1j * trace.waypoints[:, 2]
    return Survey(trace.name, fingerprints, path, np.diff([reckoned_path(steps, times), path]).T)
