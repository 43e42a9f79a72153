"""The package for Python programs. These names are stable, and docs/python.md describes them.

Nothing here prints, or writes a file unless it is asked to. Bad input raises `InputError`.
"""

from tracking_nodes.api.localization import LocalizationResult, Localizer, localize
from tracking_nodes.api.results import Result
from tracking_nodes.api.simulation import Simulation, SimulationResult, simulate
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.records import Motion, Odometry, PoseEstimate, Range, Ranges, StampedCommand, Track
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.core.tdoa import RangeDifference, RangeDifferences
from tracking_nodes.pursuit.laws import Engagement

__all__ = [
    "Component",
    "Engagement",
    "InputError",
    "LocalizationResult",
    "Localizer",
    "Motion",
    "Odometry",
    "PoseEstimate",
    "Range",
    "RangeDifference",
    "RangeDifferences",
    "Ranges",
    "Result",
    "Settings",
    "Simulation",
    "SimulationResult",
    "StampedCommand",
    "Track",
    "localize",
    "setting",
    "simulate",
    "wrap",
]
