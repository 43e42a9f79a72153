"""A path and its measurements, fitted by Gauss–Newton steps.

Between the steps come new weights for the measurements, and new variance components (Förstner, 1979).
"""

from typing import Protocol

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.events import RANGE, UNIT_HEADING
from tracking_nodes.localization.filter.biases import COMMON, SLOW
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import PSEUDO, RANGE_SCALE
from tracking_nodes.localization.models.motion import CLIMB, SLIP_X, SLIP_Y, TURN
from tracking_nodes.localization.models.state import COS, MOVING, SIN
from tracking_nodes.localization.models.unit_heading import UNIT_HEADING_SIGMA
from tracking_nodes.localization.smoothing.nlos import blocked_priors
from tracking_nodes.localization.smoothing.passes import POSE_STATES, Belief, Factor, Workspace, smooth_once
from tracking_nodes.localization.smoothing.windows import first_of_each, window_sums

_UNIT_HEADING_PERIOD_S, _KNOWN_HEADING_LENGTH = 0.2, 0.8
_NOISE_GROUPS = ((("distance",), [SLIP_X, SLIP_Y]), (("turn", "veer"), [TURN]), (("climb",), [CLIMB]))


class UnknownTargets(Protocol):
    """The far ends of measurements, where those are to be found too."""

    def attach(self, factors: Array, first: int) -> Array:
        """Tie the factors to states from `first` on, which are zero at the present places. Returns their prior."""

    def move(self, mean: Array, covariance: Array, pull: Array) -> bool:
        """Take the result for those states, or else have the step taken again. `pull` is the likelihood's gradient."""


def factors_of(times: Array, events: Array, nodes: Array, outcomes: Array) -> Array:
    """Of measurements at those `nodes`, and of the unit heading, sorted by node."""
    held = np.flatnonzero(first_of_each(_UNIT_HEADING_PERIOD_S, times))
    factors = Factor.zeros(len(events) + len(held))
    measured, constraints = factors[: len(events)], factors[len(events) :]
    for name in ("model", "source", "group", "sigma", "values"):
        measured[name] = events[name]
    measured["node"], measured["outcome"] = nodes, outcomes
    constraints["node"], constraints["model"], constraints["sigma"] = held, UNIT_HEADING, UNIT_HEADING_SIGMA
    constraints["outcome"]["white_variance"], constraints["outcome"]["biases"]["state"] = UNIT_HEADING_SIGMA**2, -1
    constraints["outcome"]["inlier"] = 1
    return factors[np.argsort(factors["node"], kind="stable")]


def _variance_ratio(squares: Array | float, redundancy: Array | float) -> Array:
    return (np.asarray(squares) + priors.VARIANCE_PRIOR_WEIGHT) / (
        np.maximum(redundancy, 0) + priors.VARIANCE_PRIOR_WEIGHT
    )


class Chain:
    """`nodes` and `factors` are changed in place. `prior` has the means and the variances at the first node.

    `belief` is that at the last node, and so the final one of all that is constant. `ranges` indexes the factors,
    and `has_clock` marks those whose COMMON bias is the clock of a round of pseudoranges. With `targets`, the
    Kalman `gains` of the last step are kept.
    """

    def __init__(self, config: Array, times: Array, nodes: Array, factors: Array, prior: Array) -> None:
        self.config, self.times, self.nodes, self.factors, self.prior = config, times, nodes, factors, prior
        self.targets: UnknownTargets | None = None
        self.ranges = np.flatnonzero(factors["model"] == RANGE)
        self.has_clock = (factors["model"] == RANGE) & (factors["values"][:, PSEUDO] != 0)
        self._constraints = np.flatnonzero(factors["model"] == UNIT_HEADING)
        by_source = np.lexsort((factors["source"], factors["model"]))
        self._by_source = by_source[factors["model"][by_source] != UNIT_HEADING]
        self._correlated = [
            np.flatnonzero(factors["model"] == model)
            for model in np.unique(factors["model"])
            if config["models"]["correlated"][0, model]
        ]
        self._slip = np.ones((len(_NOISE_GROUPS), len(nodes)))
        # Without odometry, a fit that took a heading for known would find one that smooths an offset listener's path.
        self._had_heading = self._has_heading()

    def _has_heading(self) -> Array:
        return np.hypot(self.nodes["state"][:, COS], self.nodes["state"][:, SIN]) > _KNOWN_HEADING_LENGTH

    def step(self, wanted: Array | bool = False) -> Array:
        """Returns the covariances of the pose's states, at the nodes where they are `wanted`."""
        nodes, factors, biases = self.nodes, self.factors, self.factors["outcome"]["biases"]
        nodes["heading_known"] = self._has_heading() & (nodes["noise"]["uses_odometry"] | self._had_heading)
        factors["unused"][self._constraints] = ~nodes["heading_known"][factors["node"][self._constraints]]
        nodes["covariance_row"] = np.where(wanted, np.cumsum(wanted) - 1, -1)
        rate = self.config["models"]["outlier_rate"][0, RANGE]
        factors["blocked"][self._by_source] = blocked_priors(
            np.abs(factors["outcome"]["inlier"][self._by_source]), rate
        )
        biases["variance"] = biases["stationary_variance"] * (1 - biases["keep"] ** 2)
        first = max(self.config["modelled"][0], biases["state"].max(initial=0) + 1)
        if not self.targets:
            return self._solve(first)[0]
        path = nodes["state"].copy()
        while True:
            covariances, pull = self._solve(first)
            if self.targets.move(self.belief.mean[first:], self.belief.covariance[first:, first:], pull[first:]):
                return covariances
            nodes["state"] = path

    def _solve(self, first: int) -> tuple[Array, Array]:
        """The covariances asked for, and the adjoint at the start. The targets' states begin at `first`."""
        nodes, factors, modelled = self.nodes, self.factors, self.config["modelled"][0]
        of_targets = self.targets.attach(factors, first) if self.targets else np.zeros((2, 0))
        prior = np.hstack([self.prior[:, :modelled], np.zeros((2, first - modelled)), of_targets])
        # A smaller path needs less process noise, which is no evidence of a scale; this cancels that gradient.
        prior[0, RANGE_SCALE] -= prior[1, RANGE_SCALE] * (nodes["disturbance"][:, [SLIP_X, SLIP_Y]] ** 2).sum()

        size = prior.shape[1]
        self.belief, adjoint = (Belief(np.zeros(size), np.zeros((size, size))) for _ in range(2))
        rows, gains, room = (
            np.empty((*shape, size))
            for shape in ((nodes["covariance_row"].max() + 1, POSE_STATES), factors.shape, (MOVING,))
        )
        smooth_once(self.config, nodes, factors, prior, self.belief, rows, adjoint, gains, room, Workspace.zeros())
        if self.targets:
            self.gains = gains
        return rows[:, :, :POSE_STATES], adjoint.mean

    def reweigh(self) -> None:
        """Believe each measurement as far as the others bore it out in the last step."""
        used = ~self.factors["unused"]
        self.factors["outcome"]["inlier"][used] = self.factors["inlier"][used]

    def learn_process_noise(self, slips: bool = True) -> None:
        """A level for the whole drive, and above it one for each moment, such as when the wheels slip."""
        nodes, noise = self.nodes, self.nodes["noise"]
        for (names, sources), slip in zip(_NOISE_GROUPS, self._slip, strict=True):
            squares, redundancy = (nodes["disturbance"][:, sources] ** 2).sum(1), nodes["redundancy"][:, sources].sum(1)
            change = np.ones(len(nodes))
            for own in (noise["uses_odometry"], ~noise["uses_odometry"]):
                change[own] = _variance_ratio(squares[own].sum(), redundancy[own].sum())
            if TURN in sources:  # little shows it without odometry, and it would dwindle until any heading seemed sure
                change[~noise["uses_odometry"]] = 1
            if slips:
                rows = np.column_stack([squares * slip, redundancy])
                local = _variance_ratio(
                    *window_sums(self.times, rows, priors.SLIP_WINDOW_S / 2, priors.SLIP_WINDOW_S / 2).T
                )
                change, slip[:] = change * np.maximum(local, 1) / slip, np.maximum(local, 1)
            for name in names:
                noise[name] *= np.sqrt(change)

    def learn_measurement_noise(self) -> None:
        factors, outcomes = self.factors, self.factors["outcome"]
        for every in self._correlated:
            own = every[~factors["unused"][every]]
            white, variance, inlier = (outcomes[name][own] for name in ("white_variance", "variance", "inlier"))
            share = inlier * white / variance
            squares = share @ (outcomes["innovation"][own] ** 2 / variance)
            outcomes["white_variance"][every] *= _variance_ratio(squares, share.sum())
            for part, learned in ((SLOW, every), (COMMON, every[~self.has_clock[every]])):
                used = learned[~factors["unused"][learned]]
                sums = (factors[name][used, part].sum() for name in ("bias_square", "bias_redundancy"))
                outcomes["biases"]["stationary_variance"][learned, part] *= _variance_ratio(*sums)
