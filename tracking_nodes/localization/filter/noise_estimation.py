"""Learns how a sensor's stated variance divides into white noise and lasting errors.

Each is a variance component (Förstner, 1979): the sum of its estimates' squares, over the sum of the shares that
the measurements determine. The sums fade, and begin with a prior. All is relative to the stated variance.

White noise is easy to measure. Lasting errors are not, since the path takes up most of them, so their priors are
shares of what the white noise leaves of the stated variance.
"""

from tracking_nodes.core.jit import Struct, inner
from tracking_nodes.localization.models import priors

_LEAST_WHITE, _SHORTEST_PERIOD_S, _MOST_WHITE, _MOST_COMMON = 0.05, 0.005, 9.0, 2.0
"""Floors, and ceilings that stop a filter which has gone astray from blaming ever more on the sensor."""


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
    return min(max(_estimate(noise.white, 1.0, priors.WHITE_PRIOR_WEIGHT), _LEAST_WHITE), _MOST_WHITE)


@inner
def lasting_ratio(noise: SensorNoise) -> float:
    return max(1 - white_ratio(noise), priors.LEAST_LASTING)


@inner
def offset_ratio(noise: SensorNoise, usual: float, vouched: bool) -> float:
    """`usual` is the model's prior σ, which stays if a fit has `vouched` for the set-up."""
    prior, most = usual * usual * lasting_ratio(noise), priors.MOST_OFFSET * min(white_ratio(noise), 1.0) ** 2
    return prior if vouched else max(min(_estimate(noise.offset, prior, priors.OFFSET_PRIOR_WEIGHT), most), prior)


@inner
def slow_ratio(noise: SensorNoise, has_odometry: bool) -> float:
    lasting = lasting_ratio(noise)
    found = min(_estimate(noise.slow, priors.SLOW_SHARE * lasting, 1.0), priors.MOST_SLOW)
    return max(found, has_odometry * priors.SLOW_SHARE_WITH_ODOMETRY * lasting)


@inner
def source_ratio(source: VarianceComponent, usual: float) -> float:
    """One source's slow error may far exceed the `usual`, as a moved beacon's does. It then counts for little."""
    return max(min(_estimate(source, usual, 1.0), priors.MOST_OF_SOURCE), usual)


@inner
def common_ratio(noise: SensorNoise) -> float:
    return min(_estimate(noise.common, priors.COMMON_SHARE * lasting_ratio(noise), 1.0), _MOST_COMMON)


@inner
def blocked_prior(noise: SensorNoise, blocked_before: float, outlier_rate: float) -> float:
    """The probability that a source is blocked. Its usual share of the time rises where much has been rejected."""
    rejected = noise.rejected / (noise.weighed + priors.WHITE_PRIOR_WEIGHT)
    usual = min(outlier_rate + rejected / 2, priors.MOST_BLOCKED_RATE)
    return priors.STAYS_BLOCKED * blocked_before + (1 - priors.STAYS_BLOCKED) * usual


@inner
def repeated_ratio(noise: SensorNoise, seconds: float, has_odometry: bool) -> float:
    """White noise to add to a measurement that comes so many seconds after its source's last.

    Real slow errors are no Gauss–Markov process, and fast measurements would magnify the difference. With this,
    all those within a certain time count as one, as far as their error is slow.
    """
    slow = slow_ratio(noise, has_odometry)
    period = priors.REPEATING_S if has_odometry else priors.REPEATING_WITHOUT_ODOMETRY_S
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
    _observe(noise.white, inlier, residual * (residual - previous) / priors.TRIMMED, redundancy, priors.SENSOR_MEMORY)


@inner
def observe_bias(
    component: VarianceComponent, weight: float, estimate: float, unexplained: float, memory: float
) -> None:
    """From a bias's estimate, and its variance over its prior's."""
    _observe(component, weight, estimate * estimate, max(1 - unexplained, 0.0), memory)
