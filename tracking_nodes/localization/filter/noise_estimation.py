"""Learns how a sensor's stated variance divides into white noise and slow error.

Each is a variance component (Förstner, 1979): the sum of its estimates' squares, over the sum of the shares that
the measurements determine. The sums fade, and begin with a prior. All is relative to the stated variance.
"""

from tracking_nodes.core.jit import Struct, inner

_WHITE_PRIOR, _WHITE_PRIOR_WEIGHT, _WHITE_MEMORY = 1.0, 10.0, 500.0
_SLOW_PRIOR, _COMMON_PRIOR, _SLOW_PRIOR_WEIGHT, _SLOW_MEMORY = 0.2, 0.2, 1.0, 100.0
"""Weights and memories count independent observations."""
_LEAST_WHITE, _LEAST_SLOW = 0.2, 0.003
_MOST_WHITE, _MOST_SLOW, _MOST_COMMON = 9.0, 0.7, 2.0
"""Beyond these a bad fit is more likely the filter's fault than the sensor's."""
_REPEATING_S, _REPEATING_WITHOUT_ODOMETRY_S, _SHORTEST_PERIOD_S = 4.0, 0.05, 0.005
"""Odometry follows the quick motion, so the measurements can afford to count for less."""
_TRIMMED = 0.92
"""What is left of a Gaussian's variance when its tails are weighed as possible outliers."""


class VarianceComponent(Struct):
    squares: float
    redundancy: float


class SensorNoise(Struct):
    white: VarianceComponent
    slow: VarianceComponent
    common: VarianceComponent
    weighed: int
    rejected: int


@inner
def white_ratio(noise: SensorNoise) -> float:
    squares = noise.white.squares + _WHITE_PRIOR * _WHITE_PRIOR_WEIGHT
    return min(max(squares / (noise.white.redundancy + _WHITE_PRIOR_WEIGHT), _LEAST_WHITE), _MOST_WHITE)


@inner
def slow_ratio(noise: SensorNoise) -> float:
    squares = noise.slow.squares + _SLOW_PRIOR * _SLOW_PRIOR_WEIGHT
    return min(max(squares / (noise.slow.redundancy + _SLOW_PRIOR_WEIGHT), _LEAST_SLOW), _MOST_SLOW)


@inner
def common_ratio(noise: SensorNoise) -> float:
    squares = noise.common.squares + _COMMON_PRIOR * _SLOW_PRIOR_WEIGHT
    return min(max(squares / (noise.common.redundancy + _SLOW_PRIOR_WEIGHT), _LEAST_SLOW), _MOST_COMMON)


@inner
def repeated_ratio(noise: SensorNoise, seconds: float, has_odometry: bool) -> float:
    """White noise to add to a measurement that comes so many seconds after its source's last.

    Real slow errors are no Gauss–Markov process, and fast measurements would magnify the difference. With this,
    all those within a certain time count as one, as far as their error is slow.
    """
    slow = slow_ratio(noise)
    period = _REPEATING_S if has_odometry else _REPEATING_WITHOUT_ODOMETRY_S
    return slow * slow / (slow + white_ratio(noise)) * period / max(seconds, _SHORTEST_PERIOD_S)


@inner
def _observe(component: VarianceComponent, weight: float, square: float, redundancy: float, memory: float) -> None:
    keep = 1 - weight / memory
    component.squares = keep * component.squares + weight * square
    component.redundancy = keep * component.redundancy + weight * redundancy


@inner
def observe_white(noise: SensorNoise, inlier: float, innovation: float, variance: float) -> None:
    """From an innovation ν of variance S: the white noise's estimate is ν R / S, and its redundancy R / S."""
    share = min(white_ratio(noise) / variance, 1.0)
    _observe(noise.white, inlier, (share * innovation) ** 2 / _TRIMMED, share, _WHITE_MEMORY)


@inner
def observe_bias(component: VarianceComponent, renewed: float, estimate: float, unexplained: float) -> None:
    """From a bias's estimate, and its variance over its prior's. `renewed` is the share that is new since last time."""
    _observe(component, renewed, estimate * estimate, max(1 - unexplained, 0.0), _SLOW_MEMORY)
