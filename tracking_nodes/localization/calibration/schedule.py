"""When a running filter's set-up is reviewed. It goes by the stamps alone, so a replay does as the node did."""

import math

from tracking_nodes.localization.models import priors

_SHORTEST_S, _LONGEST_S, _LONGEST_LOOK_S = 1.0, 300.0, 4.0
_YOUNG, _PER_KEYFRAME_S, _BACK_OFF = 40, 0.1, 0.5
"""The period grows with the keyframes, and after so many with the time since the verdict last changed."""
_DELAY_S, _DELAY_PER_KEYFRAME_S = 0.25, 0.01
"""From a review's start to its effect: some ten times its CPU time, so that a live node need not wait."""
_SAVED_WORK_S, _WORK_PER_S = 0.6, 0.002
"""A token bucket on the reviews' nominal CPU time."""
_TROUBLE, _TROUBLE_FADES = 0.1, 0.95


class Schedule:
    def __init__(self, time: float) -> None:
        self._reviewed_at = self._changed_at = self._rested_at = time
        self._travelled, self._reviewed_travel, self._is_quiet = 0.0, 0.0, False
        self._keyframes, self._usual, self._is_troubled, self.effect_at = 0, 0.0, False, math.inf

    def note(self, trouble: float, travelled: float) -> None:
        """A rise in the share of what the filter rejects brings the next review forward. Standing puts it off."""
        self._is_troubled |= trouble > self._usual + _TROUBLE
        self._usual, self._travelled = max(trouble, _TROUBLE_FADES * self._usual), travelled

    def _period(self) -> float:
        soonest = max(
            _SHORTEST_S, _PER_KEYFRAME_S * self._keyframes * (0.5 if self._is_troubled else 1 + 2 * self._is_quiet)
        )
        rests = abs(self._travelled - self._reviewed_travel) < priors.KEYFRAME_M
        backs_off = (self._keyframes >= _YOUNG or rests) and not self._is_troubled
        period = max(soonest, backs_off * _BACK_OFF * (self._reviewed_at - self._changed_at))
        return min(max(period, self._rested_at - _SAVED_WORK_S / _WORK_PER_S - self._reviewed_at), _LONGEST_S)

    def is_due(self, time: float) -> bool:
        return time >= self._reviewed_at + self._period()

    def wait(self, time: float) -> float:
        """Until the filter should be looked at again."""
        period = self._period()
        next_at = self.effect_at if self.effect_at < math.inf else self._reviewed_at + period
        return min(next_at - time, _LONGEST_LOOK_S if self._keyframes >= _YOUNG else _SHORTEST_S)

    def begin(self, time: float) -> None:
        self._reviewed_at, self._reviewed_travel, self._is_troubled = time, self._travelled, False
        self.effect_at = time + _DELAY_S + _DELAY_PER_KEYFRAME_S * self._keyframes

    def end(self, keyframes: int, changed: bool, quiet: bool, work: float) -> None:
        """A `quiet` review has left nothing to explain."""
        self._is_quiet = quiet
        self._keyframes, self.effect_at = keyframes, math.inf
        self._changed_at = self._reviewed_at if changed else self._changed_at
        self._rested_at = max(self._rested_at, self._reviewed_at) + work / _WORK_PER_S
