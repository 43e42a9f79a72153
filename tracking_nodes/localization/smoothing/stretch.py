"""The chain that the filter's record of one stretch of a drive gives, and the order in which it is fitted."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.estimator import Calibration, PoseEstimator
from tracking_nodes.localization.filter.biases import COMMON, OFFSET, SLOW
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.motion import ProcessNoise
from tracking_nodes.localization.models.state import AXLE_X, AXLE_Y, Z
from tracking_nodes.localization.smoothing.chain import Chain, factors_of
from tracking_nodes.localization.smoothing.nlos import has_blocked_spell, long_slopes, quantile_weights
from tracking_nodes.localization.smoothing.passes import Node, write_poses
from tracking_nodes.localization.smoothing.windows import first_of_each, window_sums

_ROUNDS, _QUANTILE_ROUNDS = 5, 4
_MIMICKED = [RANGE_SCALE, RANGE_BIAS, AXLE_X, AXLE_Y]
"""The calibration that errors of the ranges can mimic."""
_COVARIANCE_PERIOD_S, _MOST_COVARIANCES = 0.1, 20_000
_LEAST_WHITE = 0.02
"""Of the stated variance."""
_SIGNIFICANT = 4.0
"""In standard deviations of the prior."""


class Stretch(Chain):
    """From the first fix or a given pose on, until the next. `first` counts the filter's steps before it."""

    def __init__(self, estimator: PoseEstimator, steps: Array, events: Array, outcomes: Array, first: int) -> None:
        times, nodes, prior = steps["time"], Node.zeros(len(steps)), np.array([steps["state"][0], steps["variance"][0]])
        nodes["motion"], nodes["state"] = steps["motion"], steps["state"]
        factors = factors_of(times, events, outcomes["step"] - 1 - first, outcomes)
        super().__init__(estimator.config, times, nodes, factors, prior)
        self._estimator = estimator
        nodes["noise"] = self._likely_noise(steps["probability"])
        if not nodes["noise"]["uses_odometry"].any():
            self._hold_range_scale(steps["state"][-1, RANGE_SCALE])
        if len(self.ranges) and self.has_clock[self.ranges].all():
            self._hold_height()
        self._begin_biases()
        for own in self._correlated:
            for alike in (own[self.has_clock[own]], own[~self.has_clock[own]]):
                if len(alike):
                    self._even_out(alike, factors["source"][alike])
        # With odometry the filter's allowance for repeated errors stands, or the path would follow them.
        self._with_odometry = nodes["noise"]["uses_odometry"][factors["node"]]
        allowed = self._with_odometry * factors["outcome"]["white_variance"]
        self._least_white = np.maximum(_LEAST_WHITE * factors["sigma"] ** 2, allowed)
        self._tighten_calibration()

    def _hold_range_scale(self, found: float) -> None:
        """With no second measure of length a smaller path always fits better, in the filter a little and here a lot."""
        significant = found**2 > _SIGNIFICANT**2 * self.prior[1, RANGE_SCALE]
        self.prior[0, RANGE_SCALE], self.prior[1, RANGE_SCALE] = found * significant, 0

    def _hold_height(self) -> None:
        """Under beacons of one height, TDoA shows a nearer and smaller path as it does the true one."""
        if np.ptp(self.factors["values"][self.ranges, BEACON + 2]) < priors.HEIGHT_SIGMA_M:
            self.prior[:, Z] = self.nodes["noise"]["climb"] = 0

    def _begin_biases(self) -> None:
        """Each bias begins at its prior when it is first used; the filter had begun some before the first node."""
        biases = self.factors["outcome"]["biases"]
        biases["keep"][np.unravel_index(np.unique(biases["state"], return_index=True)[1], biases.shape)] = 0
        biases["stationary_variance"][:, OFFSET] *= priors.CONSTANT_SHARE

    def _even_out(self, own: Array, sources: Array) -> None:
        """The filter learned a sensor's noise as it went; here one value holds throughout.

        Only a source whose slow error stands out, as a moved beacon's does, keeps a larger one.
        """
        outcomes, stated = self.factors["outcome"], self.factors["sigma"][own, None] ** 2
        white, lasting = outcomes["white_variance"][:, None], outcomes["lasting_variance"][:, None]
        biases = outcomes["biases"]["stationary_variance"]
        slow = biases[own, SLOW] / stated[:, 0]
        for variances in (white, lasting, biases):
            variances[own] = stated * np.median(variances[own] / stated, axis=0)
        for source in np.unique(sources):
            its = sources == source
            slow[its] = np.median(slow[its]) / priors.SOURCE_SPREAD
        biases[own, SLOW] = np.maximum(biases[own, SLOW], slow * stated[:, 0])

    def _likely_noise(self, probability: Array) -> Array:
        """At each node the motion model that the filter preferred, with the mean noise of that model's modes."""
        modes = self._estimator.config["modes"][0]
        wheels = modes["uses_odometry"]
        distrusted = probability[:, wheels].sum(1) < 0.5
        noise = ProcessNoise.zeros(len(probability))
        noise["uses_odometry"] = window_sums(self.times, distrusted, 0, priors.MODE_DELAY_S) == 0
        for chosen, own in ((noise["uses_odometry"], wheels), (~noise["uses_odometry"], ~wheels)):
            usual = probability[chosen][:, own].sum(0)
            for name in ("distance", "turn", "veer", "climb", "steering"):
                noise[name][chosen] = usual @ modes[name][own] / max(usual.sum(), 1e-300)
        return noise

    def solve(self) -> None:
        self._keep_least_noise()
        if has_blocked_spell(self.factors["outcome"]["inlier"][self.ranges]):
            self._fit_quantile()
        for _ in range(_ROUNDS):
            self.step()
            self.learn_process_noise()
            self.learn_measurement_noise()
            self._keep_least_noise()
            self.reweigh()
        wanted = first_of_each(max(_COVARIANCE_PERIOD_S, np.ptp(self.times) / _MOST_COVARIANCES), self.times)
        self._covariances = self.step(wanted)

    def _tighten_calibration(self) -> None:
        """Lasting errors return with each visit to a place, where the model expects new ones.

        With odometry they would thus pass for a calibration that the drive hardly shows, and outvote its prior.
        """
        ranges = self.ranges
        lasting = self.factors["outcome"]["lasting_variance"][ranges] / self.factors["sigma"][ranges] ** 2
        share = (lasting * self._with_odometry[ranges]).sum() / max(len(ranges), 1)
        self.prior[1, _MIMICKED] /= 1 + priors.VISITS * share

    def _fit_quantile(self) -> None:
        factors, outcomes, ranges = self.factors, self.factors["outcome"], self.ranges
        slopes = long_slopes(outcomes["inlier"][ranges], outcomes["innovation"][ranges])
        for _ in range(_QUANTILE_ROUNDS):
            outcomes["inlier"][ranges] = quantile_weights(
                outcomes["innovation"][ranges] / factors["sigma"][ranges], slopes
            )
            self.step()
        self.reweigh()

    def _keep_least_noise(self) -> None:
        outcomes = self.factors["outcome"]
        outcomes["white_variance"] = np.maximum(outcomes["white_variance"], self._least_white)
        variances, lasting = (
            outcomes["biases"]["stationary_variance"],
            self._with_odometry * outcomes["lasting_variance"],
        )
        for part, share in ((SLOW, priors.SMOOTHED_SLOW_SHARE), (COMMON, priors.SMOOTHED_COMMON_SHARE)):
            variances[:, part] = np.maximum(variances[:, part], share * lasting)

    def write(self, estimates: Array) -> None:
        """Replace those of the filter's estimates that lie within the stretch."""
        time = estimates["time"]
        own = estimates[time.searchsorted(self.times[0]) : time.searchsorted(self.times[-1], "right")]
        node = np.searchsorted(self.times, own["time"]).clip(max=len(self.times) - 1)
        row = np.maximum.accumulate(self.nodes["covariance_row"])[node]
        write_poses(self.nodes["state"][node], self._covariances[row], own)

    def calibration(self) -> Calibration:
        return self._estimator.named(self.belief.mean, self.belief.covariance.diagonal())
