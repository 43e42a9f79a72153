"""The modes of the IMM and the priors of the state, from the settings."""

from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.beacon_map import BeaconMap, width_of
from tracking_nodes.localization.events import FIRST_ADDED
from tracking_nodes.localization.filter.configuration import MOST_MODELS, Configuration
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.measurement import MeasurementModel
from tracking_nodes.localization.settings import FilterSettings

_USUAL = 1
"""The mode without odometry that stands by while there is some, and that the paper's filters have."""


def _modes(settings: FilterSettings, climbs: bool) -> list[tuple[tuple[float, ...], float, float]]:
    """The fields of each `ProcessNoise`, and its prior weights without odometry and with it."""

    def wheels(distance: float, turn: float) -> tuple[float, ...]:
        return True, distance * settings.distance_noise, turn * settings.turn_noise, turn * settings.heading_noise, 0, 0

    def free(level: float, climb: float, steering: int) -> tuple[float, ...]:
        noise = settings.acceleration_noise
        return False, level * noise, priors.FREE_TURN, 0, climbs * climb * noise, steering

    if settings.mode != "calibrating":
        return [(wheels(*priors.PAPER_LEVEL), 0, 1), (free(*priors.FREE_MODES[_USUAL]), 1, 0)]
    return [
        *((wheels(*level), 0, prior) for level, prior in zip(priors.WHEEL_LEVELS, priors.WHEEL_PRIORS, strict=True)),
        *((free(*mode), 1, priors.WRONG_ODOMETRY * (k == _USUAL)) for k, mode in enumerate(priors.FREE_MODES)),
    ]


def height_is_free(settings: FilterSettings, beacon_map: BeaconMap) -> bool:
    """Beacons near the listeners' level cannot tell a height from a bias, nor those in a line from a distance."""
    if settings.height != "auto" or len(beacon_map.beacons) < 3:
        return settings.height == "free"
    rise = np.abs(beacon_map.beacons[:, 2] - beacon_map.tags[:, 2].mean()).max()
    return bool(min(rise, width_of(beacon_map.beacons)) > priors.HEIGHT_SIGMA_M)


def prior_sigmas(settings: FilterSettings, beacon_map: BeaconMap, models: Sequence[MeasurementModel]) -> Array:
    """Of each state that models see. A start adds those of the pose."""
    parameters = [sigma for model in models for sigma in model.parameters.values()]
    sigmas = np.append(np.zeros(s.FIRST_PARAMETER), parameters)
    sigmas[[s.DISTANCE_SCALE, s.TURN_SCALE]] = settings.odometry_scale_sigma
    sigmas[s.DRIFT], sigmas[s.CURL] = (
        settings.odometry_drift_sigma,
        priors.CURL_PER_DRIFT * settings.odometry_drift_sigma,
    )
    sigmas[s.LAG], sigmas[s.GYRO_SCALE] = settings.odometry_lag_sigma, priors.GYRO_SCALE_SIGMA
    sigmas[[s.AXLE_X, s.AXLE_Y]] = 0 if beacon_map.tag_names else settings.listener_sigma
    if height_is_free(settings, beacon_map) and not beacon_map.tag_names:
        sigmas[s.Z] = priors.HEIGHT_SIGMA_M
    # The paper's filters calibrate none of the paper's sensors. A user's own has no other way to say what is unknown.
    sigmas[: s.FIRST_PARAMETER + sum(len(model.parameters) for model in models[:FIRST_ADDED])] *= (
        settings.mode == "calibrating"
    )
    sigmas[[s.VX, s.VY]], sigmas[s.GYRO_TURN], sigmas[s.GYRO_BIAS] = (
        priors.START_SPEED_SIGMA,
        1.0,
        settings.gyro_bias_sigma,
    )
    return sigmas


def configure(settings: FilterSettings, beacon_map: BeaconMap, models: Sequence[MeasurementModel]) -> Array:
    """One `Configuration`."""
    variances, calibrating = prior_sigmas(settings, beacon_map, models) ** 2, settings.mode == "calibrating"
    if len(models) > MOST_MODELS or len(variances) > s.MOST_MODELLED:
        raise InputError(f"the filter takes {MOST_MODELS} models and {s.MOST_MODELLED} states; name fewer sensors")
    whole = Configuration.zeros()
    config = whole[0]
    config["modelled"], config["beacons"] = len(variances), len(beacon_map.beacons)
    config["prior_variance"][:, : len(variances)] = variances
    # With no second measure of length a smaller path always looks smoother, so a freer scale would grow.
    config["prior_variance"][0, RANGE_SCALE] = min(
        variances[RANGE_SCALE], (settings.range_sigma / priors.SCALE_REACH_M) ** 2
    )
    config["wander"][s.MOVING : len(variances)] = variances[s.MOVING :] / priors.WANDER_TIME_S
    for k, (noise, *weights) in enumerate(_modes(settings, height_is_free(settings, beacon_map))):
        config["modes"][k], config["mode_priors"][:, k] = noise, weights
    config["distrusts"] = ~config["modes"]["uses_odometry"]
    config["distrusts"][len(priors.WHEEL_LEVELS) - 1] = 1
    config["mode_priors"] /= config["mode_priors"].sum(1, keepdims=True)
    first = s.FIRST_PARAMETER
    for k, model in enumerate(models):
        config["models"][k] = model.compiled(first, settings.outlier_rate)
        first += len(model.parameters)
    for name in ("correlated", "offset_ratio"):
        config["models"][name] *= calibrating
    for name in ("rewind_window", "odometry_timeout"):
        config[name] = getattr(settings, name)
    config["gates_from_start"], config["listeners"] = settings.mode != "range", len(beacon_map.tags)
    config["prior_mean"][[s.DISTANCE_SCALE, s.TURN_SCALE, s.CURL]] = settings.known_odometry_errors
    config["centre"] = beacon_map.tags[:, :2].mean(0)
    return whole


def vouch_for(config: Array) -> None:
    """Narrow the ranges' calibration, which would else take up blocked ranges and errors that follow the place."""
    variances = config["prior_variance"][0]
    variances[1, RANGE_SCALE], config["is_vouched_for"] = variances[0, RANGE_SCALE], True
    variances[:, RANGE_BIAS] *= priors.VOUCHED_BIAS**2
