"""What a competition shows: the corrected set-up, and how far its rivals leave the robot's place in doubt."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import SOUND, Competition, Explanation
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.gyro_check import gyro_gain
from tracking_nodes.localization.models import priors

_WELL_EXPLAINED = 0.75
"""A sound set-up that fits this share of the ranges has only the usual outliers, and its cost is taken as it is."""


@dataclass(frozen=True)
class Verdict:
    """`rivals` fit about as well as the `best`. `doubt` is the last position's covariance from the set-up alone."""

    best: Explanation
    rivals: list[Explanation]
    correction: Correction
    lead: float
    """The cost of a sound set-up, less the best's."""
    doubt: Array
    likely_doubt: float
    """The same as a distance, were the costs exact."""

    def for_a_filter(self) -> Correction:
        """With odometry the ranges' scale is left to the filter, which learns it from all that it has ever heard."""
        correction, kinds = self.correction, self.best.fit.hypothesis.kinds
        if h.SCALE not in kinds or not self.best.fit.problem.has_odometry.any():
            return correction
        return replace(correction, scale=0.0, offsets=correction.offsets * bool(kinds & {h.OFFSETS, h.COMMON_OFFSET}))

    def cautious(self) -> "Verdict":
        """Without the faults that a rival does as well without, so that what is sound is left alone."""
        simpler = [each for each in self.rivals if each.faults < self.best.faults]
        if not simpler:
            return self
        best = min(simpler, key=lambda each: len(each.faults))
        correction = replace(best.fit.correction(), gyro_gain=self.correction.gyro_gain)
        return replace(
            self,
            best=best,
            rivals=[each for each in self.rivals if not each.faults >= best.faults],
            correction=correction,
        )


def verdict_of(competition: Competition) -> Verdict:
    best = competition.best
    ranked = sorted(competition.explanations.values(), key=lambda each: each.cost)
    near = [each for each in ranked if each.cost <= best.cost + priors.COST_TEMPERATURE * priors.RIVAL_COST]
    offsets = [each.fit.path[-1, :2] - best.fit.path[-1, :2] for each in near]
    spreads = [
        each.fit.setup_covariance() + np.outer(offset, offset) for each, offset in zip(near, offsets, strict=True)
    ]
    log_weights = np.array([(best.cost - each.cost) / 2 for each in near])
    is_poor = best.fit.noise > priors.CLEAN_NOISE or best.fit.weights.mean() < _WELL_EXPLAINED or best.faults
    likely, doubt = (
        np.average(spreads, 0, np.exp(log_weights / each)) for each in (1, priors.COST_TEMPERATURE if is_poor else 1)
    )
    rivals = [each for each in near[1:] if each.cost < best.cost + priors.RIVAL_COST]
    correction = replace(best.fit.correction(), gyro_gain=gyro_gain(competition))
    lead = competition.explanations[SOUND].cost - best.cost if SOUND in competition.explanations else math.inf
    return Verdict(best, rivals, correction, lead, doubt, math.sqrt(abs(np.trace(likely))))
