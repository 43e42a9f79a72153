"""A sighting of a landmark at b by a sensor at a on the robot: its bearing β, and the range that comes with it.

    d = b − p − R(ψ) a
    bearing = ∠d − ψ + mount + stretch sin β + bend (1 − cos β)
    range = (1 + scale − depth (1 − cos β) + skew sin β) |d| + bias

The terms in β are the first harmonics of any error that depends on the direction. A camera that gives the depth along
its axis has a `depth` of 1, and one whose focal length is off has a `stretch`. A radio has neither.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import (
    BEACON,
    DISTANCE,
    LISTENER,
    line_of_sight,
    scaled_range,
    set_both_ends,
)
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN, USABLE_HEADING_SQUARE
from tracking_nodes.localization.settings import FilterSettings

ANGLE, TURNED = LISTENER + 3, LISTENER + 4
"""The values are a range's, then the bearing, and the heading that the robot had less its present one."""
DEPTH, _SKEW = 2, 3
"""The places of those parameters of the range."""
_WIDEST_FORESHORTENING = 0.5
"""That at 60°. No camera that gives depths sees farther to the side."""


@inner
def _foreshortening(bearing: float) -> float:
    return min(1 - math.cos(bearing), _WIDEST_FORESHORTENING)


def linearize_range(state: Array, values: Array, first: int, out: Linearization) -> None:
    shortened, aside = _foreshortening(values[ANGLE]), math.sin(values[ANGLE])
    distance = scaled_range(state, values, first, state[first + _SKEW] * aside - state[first + DEPTH] * shortened, out)
    out.jacobian[first + DEPTH], out.jacobian[first + _SKEW] = -shortened * distance, aside * distance


def linearize_bearing(state: Array, values: Array, first: int, out: Linearization) -> None:
    dx, dy, _ = line_of_sight(state, values)
    square, aside, jacobian = dx * dx + dy * dy + 1e-6, math.sin(values[ANGLE]), out.jacobian
    shortened = _foreshortening(values[ANGLE])
    distortion = state[first] + state[first + 1] * aside + state[first + 2] * shortened
    implied = math.atan2(dy, dx) - values[ANGLE] - values[TURNED] + distortion
    cos, sin = math.cos(implied), math.sin(implied)
    along, across = cos * state[COS] + sin * state[SIN], cos * state[SIN] - sin * state[COS]
    length = along * along + across * across
    # An unknown heading has no angle to compare. Its component along the one implied is 1, which is linear in it.
    known = length >= USABLE_HEADING_SQUARE
    out.residual, slope = (math.atan2(across, along), 1.0) if known else (1 - along, across)
    set_both_ends(values, -slope * dy / square, slope * dx / square, 0.0, out)
    jacobian[COS] += state[SIN] / length if known else cos
    jacobian[SIN] += -state[COS] / length if known else sin
    jacobian[first], jacobian[first + 1], jacobian[first + 2] = slope, slope * aside, slope * shortened


@inner
def seed(
    values: Array, yaw: float, facing: float, has_range: bool, has_bearing: bool, variant: float
) -> tuple[float, float]:
    """A position that fits one measurement, for a robot at `yaw` and a sensor that is `facing` so.

    `variant`, from 0 to 1, tries what the measurement leaves open: distances from 0.5 to 40 m, or all directions.
    """
    height = values[BEACON + 2] - values[LISTENER + 2]
    distance = math.sqrt(max(values[DISTANCE] ** 2 - height * height, 0.01)) if has_range else 0.5 * 80**variant
    towards = facing + values[TURNED] + values[ANGLE] if has_bearing else yaw + math.tau * variant
    cos, sin, forward, left = math.cos(yaw), math.sin(yaw), values[LISTENER], values[LISTENER + 1]
    x = values[BEACON] - distance * math.cos(towards) - cos * forward + sin * left
    return x, values[BEACON + 1] - distance * math.sin(towards) - sin * forward - cos * left


def sighting_models(settings: FilterSettings) -> tuple[MeasurementModel, MeasurementModel]:
    of_ranges = {
        "sighting_range_scale": settings.range_scale_sigma,
        "sighting_range_bias_m": settings.range_bias_ratio * settings.range_sigma,
        "sighting_depth": priors.DEPTH_SIGMA,
        "sighting_skew": priors.SKEW_SIGMA,
    }
    of_bearings = {
        "bearing_mount_rad": settings.bearing_mount_sigma,
        "bearing_stretch": priors.STRETCH_SIGMA,
        "bearing_bend": priors.BEND_SIGMA,
    }
    return (
        MeasurementModel("ranges of sightings", linearize_range, of_ranges, correlated=True),
        MeasurementModel("bearings", linearize_bearing, of_bearings, correlated=True),
    )
