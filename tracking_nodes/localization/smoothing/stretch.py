"""Gauss–Newton steps over one stretch of a drive.

Each is followed by new weights for the measurements, and by new variance components (Förstner, 1979).
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.estimator import Calibration, PoseEstimator
from tracking_nodes.localization.events import RANGE, UNIT_HEADING
from tracking_nodes.localization.filter.biases import COMMON, OFFSET, SLOW
from tracking_nodes.localization.models.beacon_range import RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.motion import ACROSS, ALONG, CLIMB, TURN, ProcessNoise
from tracking_nodes.localization.models.state import AXLE_X, AXLE_Y, COS, SIN
from tracking_nodes.localization.models.unit_heading import UNIT_HEADING_SIGMA
from tracking_nodes.localization.smoothing.bryson_frazier import (
    POSE_STATES,
    Factor,
    Node,
    Pass,
    smooth_once,
    write_poses,
)
from tracking_nodes.localization.smoothing.nlos import blocked_priors, has_blocked_spell, long_slopes, quantile_weights
from tracking_nodes.localization.smoothing.windows import first_of_each, window_sums

_ROUNDS, _QUANTILE_ROUNDS = 5, 4
_MIMICKED = [RANGE_SCALE, RANGE_BIAS, AXLE_X, AXLE_Y]
_VISITS = 10.0
"""The calibration that errors of the ranges can mimic, and how often a drive is taken to meet the same error."""
_COVARIANCE_PERIOD_S, _MOST_COVARIANCES = 0.1, 20_000
_UNIT_HEADING_PERIOD_S, _KNOWN_HEADING_LENGTH = 0.2, 0.8
_MODE_DELAY_S = 2.0
"""The filter notices a change of mode about so late."""
_SLIP_WINDOW_S = 8.0
_PRIOR_WEIGHT = 0.35
"""The observations that the present value of each variance is worth."""
_LEAST_WHITE = 0.02
"""Of the stated variance."""
_SIGNIFICANT = 4.0
"""In standard deviations of the prior."""
_CONSTANT_SHARE = 0.4
"""Of the variance of the filter's offsets, which also wander."""
_SOURCE_SPREAD = 3.0
"""The slow variances that the filter learns for sound sources differ by up to this factor."""
_LEAST_WITH_ODOMETRY = ((SLOW, 0.8), (COMMON, 0.25))
"""Shares of the lasting variance. A fit sees only the roughness of these errors, and would bend the path to them."""
_NOISE_GROUPS = ((("distance",), [ALONG, ACROSS]), (("turn", "veer"), [TURN]), (("climb",), [CLIMB]))


def _variance_ratio(squares: Array | float, redundancy: Array | float) -> Array:
    return (np.asarray(squares) + _PRIOR_WEIGHT) / (np.maximum(redundancy, 0) + _PRIOR_WEIGHT)


class Stretch:
    """From the first fix or a given pose on, until the next."""

    def __init__(self, estimator: PoseEstimator, steps: Array, events: Array, outcomes: Array, first: int) -> None:
        self._estimator, self._start, self._times = estimator, steps[0], steps["time"]
        self._nodes = nodes = Node.zeros(len(steps))
        nodes["motion"], nodes["state"], nodes["covariance_row"] = steps["motion"], steps["state"], -1
        nodes["noise"] = self._likely_noise(steps["probability"])
        if not nodes["noise"]["uses_odometry"].any():
            self._hold_range_scale(steps["state"][-1, RANGE_SCALE])
        self._slip = np.ones((len(_NOISE_GROUPS), len(nodes)))

        held = np.flatnonzero(first_of_each(_UNIT_HEADING_PERIOD_S, self._times))
        factors = Factor.zeros(len(events) + len(held))
        measured, constraints = factors[: len(events)], factors[len(events) :]
        for name in ("model", "sigma", "values"):
            measured[name] = events[name]
        measured["node"], measured["outcome"] = outcomes["step"] - 1 - first, outcomes
        constraints["node"], constraints["model"], constraints["sigma"] = held, UNIT_HEADING, UNIT_HEADING_SIGMA
        constraints["outcome"]["white_variance"], constraints["outcome"]["biases"]["state"] = UNIT_HEADING_SIGMA**2, -1
        order = np.argsort(factors["node"], kind="stable")
        self._factors, place = factors[order], np.argsort(order)
        self._constraints = place[len(events) :]
        self._by_source = place[np.lexsort((events["source"], events["model"]))]
        modelled = int(estimator.config["modelled"][0])
        self._gains = np.empty((len(factors), max(modelled, outcomes["biases"]["state"].max(initial=0) + 1)))
        self._correlated = [
            np.flatnonzero(self._factors["model"] == model)
            for model in np.unique(events["model"])
            if estimator.config["sensors"]["correlated"][0, model]
        ]
        self._begin_biases()
        for own in self._correlated:
            self._even_out(own, events["source"][order[own]])
        # With odometry the filter's allowance for repeated errors stands, or the path would follow them.
        self._with_odometry = nodes["noise"]["uses_odometry"][self._factors["node"]]
        allowed = self._with_odometry * self._factors["outcome"]["white_variance"]
        self._least_white = np.maximum(_LEAST_WHITE * self._factors["sigma"] ** 2, allowed)

    def _hold_range_scale(self, found: float) -> None:
        """With no second measure of length a smaller path always fits better, in the filter a little and here a lot."""
        significant = found**2 > _SIGNIFICANT**2 * self._start["variance"][RANGE_SCALE]
        self._start["state"][RANGE_SCALE], self._start["variance"][RANGE_SCALE] = found * significant, 0

    def _begin_biases(self) -> None:
        """Each bias begins at its prior when it is first used; the filter had begun some before the first node."""
        biases = self._factors["outcome"]["biases"]
        biases["keep"][np.unravel_index(np.unique(biases["state"], return_index=True)[1], biases.shape)] = 0
        # An offset that may wander would take up the slow errors, and seem ever larger.
        biases["keep"][:, OFFSET] = biases["keep"][:, OFFSET] > 0
        biases["stationary_variance"][:, OFFSET] *= _CONSTANT_SHARE

    def _even_out(self, own: Array, sources: Array) -> None:
        """The filter learned a sensor's noise as it went; here one value holds throughout.

        Only a source whose slow error stands out, as a moved beacon's does, keeps a larger one.
        """
        outcomes, stated = self._factors["outcome"], self._factors["sigma"][own, None] ** 2
        white, lasting = outcomes["white_variance"][:, None], outcomes["lasting_variance"][:, None]
        biases = outcomes["biases"]["stationary_variance"]
        slow = biases[own, SLOW] / stated[:, 0]
        for variances in (white, lasting, biases):
            variances[own] = stated * np.median(variances[own] / stated, axis=0)
        for source in np.unique(sources):
            its = sources == source
            slow[its] = np.median(slow[its]) / _SOURCE_SPREAD
        biases[own, SLOW] = np.maximum(biases[own, SLOW], slow * stated[:, 0])

    def _likely_noise(self, probability: Array) -> Array:
        """At each node the motion model that the filter preferred, with the mean noise of that model's modes."""
        modes = self._estimator.config["modes"][0]
        wheels = modes["uses_odometry"]
        distrusted = probability[:, wheels].sum(1) < 0.5
        noise = ProcessNoise.zeros(len(probability))
        noise["uses_odometry"] = window_sums(self._times, distrusted, 0, _MODE_DELAY_S) == 0
        for chosen, own in ((noise["uses_odometry"], wheels), (~noise["uses_odometry"], ~wheels)):
            usual = probability[chosen][:, own].sum(0)
            for name in ("distance", "turn", "veer", "climb", "steering"):
                noise[name][chosen] = usual @ modes[name][own] / max(usual.sum(), 1e-300)
        return noise

    def solve(self) -> None:
        factors, outcomes = self._factors, self._factors["outcome"]
        ranges = np.flatnonzero(factors["model"] == RANGE)
        self._tighten_calibration(ranges)
        if has_blocked_spell(outcomes["inlier"][ranges]):
            self._fit_quantile(ranges)
        for _ in range(_ROUNDS):
            self._expect_blocking()
            self._step()
            self._learn_process_noise()
            self._learn_measurement_noise()
            outcomes["inlier"] = factors["inlier"]
        wanted = first_of_each(max(_COVARIANCE_PERIOD_S, np.ptp(self._times) / _MOST_COVARIANCES), self._times)
        self._nodes["covariance_row"] = np.where(wanted, np.cumsum(wanted) - 1, -1)
        self._covariances = self._step(wanted.sum())[:, :, :POSE_STATES]

    def _tighten_calibration(self, ranges: Array) -> None:
        """Lasting errors return with each visit to a place, where the model expects new ones.

        With odometry they would thus pass for a calibration that the drive hardly shows, and outvote its prior.
        """
        lasting = self._factors["outcome"]["lasting_variance"][ranges] / self._factors["sigma"][ranges] ** 2
        share = (lasting * self._with_odometry[ranges]).sum() / max(len(ranges), 1)
        self._start["variance"][_MIMICKED] /= 1 + _VISITS * share

    def _fit_quantile(self, ranges: Array) -> None:
        factors, outcomes = self._factors, self._factors["outcome"]
        slopes = long_slopes(outcomes["inlier"][ranges], outcomes["innovation"][ranges])
        for _ in range(_QUANTILE_ROUNDS):
            outcomes["inlier"][ranges] = quantile_weights(
                outcomes["innovation"][ranges] / factors["sigma"][ranges], slopes
            )
            self._expect_blocking()
            self._step()
        outcomes["inlier"] = factors["inlier"]

    def _step(self, covariances: int = 0) -> Array:
        nodes, self._pass = self._nodes, Pass.zeros()
        nodes["heading_known"] = np.hypot(nodes["state"][:, COS], nodes["state"][:, SIN]) > _KNOWN_HEADING_LENGTH
        outcomes = self._factors["outcome"]
        outcomes["inlier"][self._constraints] = nodes["heading_known"][self._factors["node"][self._constraints]]
        self._set_bias_steps()
        prior, size = self._pass["prior"][0], len(self._start["state"])
        prior["mean"][:size] = self._start["state"]
        prior["covariance"][:size, :size] = np.diag(self._start["variance"])
        # A smaller path needs less process noise, which is no evidence of a scale; this cancels that gradient.
        process_cost = (nodes["disturbance"][:, [ALONG, ACROSS]] ** 2).sum()
        prior["mean"][RANGE_SCALE] -= self._start["variance"][RANGE_SCALE] * process_cost
        self._pass["belief"] = prior
        rows = np.empty((covariances, POSE_STATES, self._gains.shape[1]))
        smooth_once(self._estimator.config, self._pass, nodes, self._factors, self._gains, rows)
        return rows

    def _set_bias_steps(self) -> None:
        outcomes = self._factors["outcome"]
        biases, lasting = outcomes["biases"], self._with_odometry * outcomes["lasting_variance"]
        for part, share in _LEAST_WITH_ODOMETRY:
            biases["stationary_variance"][:, part] = np.maximum(biases["stationary_variance"][:, part], share * lasting)
        biases["variance"] = biases["stationary_variance"] * (1 - biases["keep"] ** 2)

    def _learn_process_noise(self) -> None:
        """A level for the whole drive, and above it one for each moment, such as when the wheels slip."""
        nodes, noise = self._nodes, self._nodes["noise"]
        for (names, sources), slip in zip(_NOISE_GROUPS, self._slip, strict=True):
            squares, redundancy = (nodes["disturbance"][:, sources] ** 2).sum(1), nodes["redundancy"][:, sources].sum(1)
            change = np.ones(len(nodes))
            for own in (noise["uses_odometry"], ~noise["uses_odometry"]):
                change[own] = _variance_ratio(squares[own].sum(), redundancy[own].sum())
            local = window_sums(
                self._times, np.column_stack([squares * slip, redundancy]), _SLIP_WINDOW_S / 2, _SLIP_WINDOW_S / 2
            )
            new_slip = np.maximum(_variance_ratio(*local.T), 1)
            for name in names:
                noise[name] *= np.sqrt(change * new_slip / slip)
            slip[:] = new_slip

    def _learn_measurement_noise(self) -> None:
        factors, outcomes = self._factors, self._factors["outcome"]
        for own in self._correlated:
            white, variance, inlier = (outcomes[name][own] for name in ("white_variance", "variance", "inlier"))
            share = inlier * white / variance
            ratio = _variance_ratio(share @ (outcomes["innovation"][own] ** 2 / variance), share.sum())
            outcomes["white_variance"][own] = np.maximum(white * ratio, self._least_white[own])
            for part in (SLOW, COMMON):
                sums = (factors[name][own, part].sum() for name in ("bias_square", "bias_redundancy"))
                outcomes["biases"]["stationary_variance"][own, part] *= _variance_ratio(*sums)

    def _expect_blocking(self) -> None:
        factors, order, rate = self._factors, self._by_source, self._estimator.settings.outlier_rate
        factors["blocked"][order] = blocked_priors(factors["outcome"]["inlier"][order], rate)

    def write(self, estimates: Array) -> None:
        """Replace those of the filter's estimates that lie within the stretch; they must not begin before it."""
        own = estimates[: np.searchsorted(estimates["time"], self._times[-1], "right")]
        node = np.searchsorted(self._times, own["time"]).clip(max=len(self._times) - 1)
        row = np.maximum.accumulate(self._nodes["covariance_row"])[node]
        write_poses(self._nodes["state"][node], self._covariances[row], own)

    def calibration(self) -> Calibration:
        belief = self._pass["belief"][0]
        return self._estimator.named(belief["mean"], belief["covariance"].diagonal())
