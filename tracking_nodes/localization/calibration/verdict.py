"""What a competition shows: the corrected set-up, and how far its rivals leave the robot's place in doubt."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import Competition, Explanation
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.gyro_check import gyro_gain
from tracking_nodes.localization.models import priors


@dataclass(frozen=True)
class Verdict:
    """`rivals` fit about as well as the `best`. `doubt` is the last position's covariance from the set-up alone."""

    best: Explanation
    rivals: list[Explanation]
    correction: Correction
    doubt: Array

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
        return Verdict(best, [each for each in self.rivals if not each.faults >= best.faults], correction, self.doubt)


def verdict_of(competition: Competition) -> Verdict:
    best = competition.best
    near = sorted(
        (each for each in competition.explanations.values() if each.cost < best.cost + 2 * priors.RIVAL_COST),
        key=lambda each: each.cost,
    )
    weights = np.array([math.exp((best.cost - each.cost) / 2) for each in near])
    offsets = np.array([each.fit.path[-1, :2] - best.fit.path[-1, :2] for each in near])
    spreads = [
        each.fit.setup_covariance() + np.outer(offset, offset) for each, offset in zip(near, offsets, strict=True)
    ]
    rivals = [each for each in near if each is not best and each.cost < best.cost + priors.RIVAL_COST]
    correction = replace(best.fit.correction(), gyro_gain=gyro_gain(competition))
    return Verdict(best, rivals, correction, np.average(spreads, 0, weights))
