"""Learns how a sensor's stated variance divides into white noise and lasting errors.

Each is a variance component (Förstner, 1979): the sum of its estimates' squares, over the sum of the shares that
the measurements determine. The sums fade, and begin with a prior. All is relative to the stated variance.

White noise is easy to measure. Lasting errors are not, since the path takes up most of them, so their priors are
shares of what the white noise leaves of the stated variance.
"""

from tracking_nodes.core.jit import Struct, inner

_WHITE_PRIOR_WEIGHT, _SLOW_PRIOR_WEIGHT, _OFFSET_PRIOR_WEIGHT = 20.0, 1.0, 15.0
_WHITE_MEMORY, SENSOR_MEMORY, SOURCE_MEMORY = 500.0, 100.0, 20.0
"""Weights and memories count observations. Biases are learned for a whole sensor, and for each source."""
_LEAST_LASTING = 0.1
"""No real sensor is wholly white."""
_SLOW_PRIOR, _COMMON_PRIOR = 0.3, 0.2
_SLOW_WITH_ODOMETRY = 0.6
"""Odometry follows the quick motion, so with it the slow errors can afford to be at least this share."""
_LEAST_WHITE, _MOST_WHITE, _MOST_SLOW, _MOST_COMMON, _MOST_OFFSET = 0.15, 9.0, 0.6, 2.0, 1.0
"""Beyond these a bad fit is more likely the filter's fault than the sensor's."""
_SOURCE_PRIOR_WEIGHT, _MOST_OF_SOURCE = 2.0, 50.0
"""Two observations suffice to doubt one source, so that a moved beacon is found before it bends the calibration."""
_MOST_BLOCKED_RATE = 0.5
"""With most paths blocked, nothing would show which are direct."""
_REPEATING_S, _REPEATING_WITHOUT_ODOMETRY_S, _SHORTEST_PERIOD_S = 1.0, 0.05, 0.005
_TRIMMED = 0.88
"""What is left of a Gaussian's variance when its tails are weighed as possible outliers."""


class VarianceComponent(Struct):
    squares: float
    redundancy: float


class SensorNoise(Struct):
    white: VarianceComponent
    offset: VarianceComponent
    slow: VarianceComponent
    common: VarianceComponent
    weighed: int
    rejected: int


@inner
def _estimate(component: VarianceComponent, prior: float, weight: float) -> float:
    return (component.squares + prior * weight) / (component.redundancy + weight)


@inner
def white_ratio(noise: SensorNoise) -> float:
    return min(max(_estimate(noise.white, 1.0, _WHITE_PRIOR_WEIGHT), _LEAST_WHITE), _MOST_WHITE)


@inner
def lasting_ratio(noise: SensorNoise) -> float:
    return max(1 - white_ratio(noise), _LEAST_LASTING)


@inner
def offset_ratio(noise: SensorNoise, usual: float) -> float:
    """`usual` is the model's prior σ. Larger offsets are believed only of white noise, as slow errors mimic them."""
    prior, most = usual * usual * lasting_ratio(noise), _MOST_OFFSET * min(white_ratio(noise), 1.0) ** 2
    return max(min(_estimate(noise.offset, prior, _OFFSET_PRIOR_WEIGHT), most), prior)


@inner
def slow_ratio(noise: SensorNoise, has_odometry: bool) -> float:
    lasting = lasting_ratio(noise)
    found = min(_estimate(noise.slow, _SLOW_PRIOR * lasting, _SLOW_PRIOR_WEIGHT), _MOST_SLOW)
    return max(found, has_odometry * _SLOW_WITH_ODOMETRY * lasting)


@inner
def source_ratio(source: VarianceComponent, usual: float) -> float:
    """One source's slow error may far exceed the `usual`, as a moved beacon's does. It then counts for little."""
    return max(min(_estimate(source, usual, _SOURCE_PRIOR_WEIGHT), _MOST_OF_SOURCE), usual)


@inner
def common_ratio(noise: SensorNoise) -> float:
    return min(_estimate(noise.common, _COMMON_PRIOR * lasting_ratio(noise), _SLOW_PRIOR_WEIGHT), _MOST_COMMON)


@inner
def blocked_rate(noise: SensorNoise, outlier_rate: float) -> float:
    """The share of the time in which a source is blocked: more than the setting says where much has been rejected."""
    rejected = noise.rejected / (noise.weighed + _WHITE_PRIOR_WEIGHT)
    return min(outlier_rate + rejected / 2, _MOST_BLOCKED_RATE)


@inner
def repeated_ratio(noise: SensorNoise, seconds: float, has_odometry: bool) -> float:
    """White noise to add to a measurement that comes so many seconds after its source's last.

    Real slow errors are no Gauss–Markov process, and fast measurements would magnify the difference. With this,
    all those within a certain time count as one, as far as their error is slow.
    """
    slow = slow_ratio(noise, has_odometry)
    period = _REPEATING_S if has_odometry else _REPEATING_WITHOUT_ODOMETRY_S
    return slow * slow / (slow + white_ratio(noise)) * period / max(seconds, _SHORTEST_PERIOD_S)


@inner
def _observe(component: VarianceComponent, weight: float, square: float, redundancy: float, memory: float) -> None:
    keep = 1 - weight / memory
    component.squares = keep * component.squares + weight * square
    component.redundancy = keep * component.redundancy + weight * redundancy


@inner
def observe_white(noise: SensorNoise, inlier: float, residual: float, previous: float, redundancy: float) -> None:
    """From an innovation ν of variance S: the residual is ν R / S, and its redundancy R / S.

    What a residual shares with its source's `previous` one is slow error that the biases have not taken up.
    """
    _observe(noise.white, inlier, residual * (residual - previous) / _TRIMMED, redundancy, _WHITE_MEMORY)


@inner
def observe_bias(
    component: VarianceComponent, weight: float, estimate: float, unexplained: float, memory: float
) -> None:
    """From a bias's estimate, and its variance over its prior's."""
    _observe(component, weight, estimate * estimate, max(1 - unexplained, 0.0), memory)
