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
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN, X, Y, Z, to_map
from tracking_nodes.localization.settings import FilterSettings

ANGLE, TURNED = LISTENER + 3, LISTENER + 4
"""The values are a range's, then the bearing, and the heading that the robot had less its present one."""
DEPTH_SIGMA = 0.6
_SKEW_SIGMA, _STRETCH_SIGMA, _BEND_SIGMA = 0.03, 0.02, 0.07
_WIDEST_FORESHORTENING = 0.5
"""That at 60°. No camera that gives depths sees farther to the side."""
_USABLE_HEADING_SQUARE = 0.25


@inner
def foreshortening(bearing: float) -> float:
    return min(1 - math.cos(bearing), _WIDEST_FORESHORTENING)


@inner
def _line_of_sight(state: Array, values: Array) -> tuple[float, float]:
    arm_x, arm_y = to_map(state, values[LISTENER], values[LISTENER + 1])
    return values[BEACON] - state[X] - arm_x, values[BEACON + 1] - state[Y] - arm_y


@inner
def _set_gradient(values: Array, by_x: float, by_y: float, jacobian: Array) -> None:
    """From the gradient in the sensor's position."""
    forward, left = values[LISTENER], values[LISTENER + 1]
    jacobian[X], jacobian[Y] = by_x, by_y
    jacobian[COS], jacobian[SIN] = by_x * forward + by_y * left, by_y * forward - by_x * left


def linearize_range(state: Array, values: Array, first: int, out: Linearization) -> None:
    dx, dy = _line_of_sight(state, values)
    dz = values[BEACON + 2] - state[Z] - values[LISTENER + 2]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz + 1e-12)
    shortened, aside = foreshortening(values[ANGLE]), math.sin(values[ANGLE])
    gain = 1 + state[first] - state[first + 2] * shortened + state[first + 3] * aside
    out.residual = values[DISTANCE] - gain * distance - state[first + 1]

    slope, jacobian = gain / distance, out.jacobian
    _set_gradient(values, -slope * dx, -slope * dy, jacobian)
    jacobian[Z], jacobian[first], jacobian[first + 1] = -slope * dz, distance, 1.0
    jacobian[first + 2], jacobian[first + 3] = -shortened * distance, aside * distance
    out.curvature = slope


def linearize_bearing(state: Array, values: Array, first: int, out: Linearization) -> None:
    dx, dy = _line_of_sight(state, values)
    square, aside, jacobian = dx * dx + dy * dy + 1e-6, math.sin(values[ANGLE]), out.jacobian
    shortened = foreshortening(values[ANGLE])
    distortion = state[first] + state[first + 1] * aside + state[first + 2] * shortened
    implied = math.atan2(dy, dx) - values[ANGLE] - values[TURNED] + distortion
    cos, sin = math.cos(implied), math.sin(implied)
    along, across = cos * state[COS] + sin * state[SIN], cos * state[SIN] - sin * state[COS]
    length = along * along + across * across
    # An unknown heading has no angle to compare. Its component along the one implied is 1, which is linear in it.
    known = length >= _USABLE_HEADING_SQUARE
    out.residual, slope = (math.atan2(across, along), 1.0) if known else (1 - along, across)
    _set_gradient(values, slope * dy / square, -slope * dx / square, jacobian)
    jacobian[COS] += state[SIN] / length if known else cos
    jacobian[SIN] += -state[COS] / length if known else sin
    jacobian[first], jacobian[first + 1], jacobian[first + 2] = slope, slope * aside, slope * shortened


def sighting_models(settings: FilterSettings) -> tuple[MeasurementModel, MeasurementModel]:
    of_ranges = {
        "sighting_range_scale": settings.range_scale_sigma,
        "sighting_range_bias_m": settings.range_bias_ratio * settings.range_sigma,
        "sighting_depth": DEPTH_SIGMA,
        "sighting_skew": _SKEW_SIGMA,
    }
    of_bearings = {
        "bearing_mount_rad": settings.bearing_mount_sigma,
        "bearing_stretch": _STRETCH_SIGMA,
        "bearing_bend": _BEND_SIGMA,
    }
    return (
        MeasurementModel("ranges of sightings", linearize_range, of_ranges, correlated=True),
        MeasurementModel("bearings", linearize_bearing, of_bearings, correlated=True),
    )
