"""Compares how the pose moves with how the odometry does, which needs nothing of the localizer but its poses.

A localizer that is misled by its set-up tends to alternate between doubt and a wrong certainty. Two certain poses that
the odometry cannot join show that one of them is wrong, though not which.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

from tracking_nodes.core.geometry import Pose, largest_sigma
from tracking_nodes.core.records import PoseEstimate

_SPACING_M, _KEPT = 0.25, 5
_LEAST_JUMP_M = 0.3
"""A smaller error fits into the usual margins."""
_LEAST_TWIST_RAD = math.pi / 2
"""Between two headings in a row. After a larger jump, driving away from a wall may be driving at it."""
_SIGMAS, _HEADING_SIGMAS = 3.0, 2.0
_DRIFT = 0.15
"""Of the distance driven: several times the error of wheels that grip."""
_BETTER_SHARE = 0.8
_CONFIRMING_M, _CONFIRMING_SHARE = 0.5, 0.4
"""Over this way the pose must follow the odometry to within this share. A reversed heading is off by twice the way."""
_STEADY_S = 15.0


class _PastPose(NamedTuple):
    """Places are complex, and `turn` takes the odometry's frame to the map's."""

    place: complex
    reckoned: complex
    turn: complex
    sigma: float
    heading_sigma: float
    travel: float


class PoseCheck:
    def __init__(self, max_heading_sigma: float) -> None:
        self.doubt = ""
        """Names a disagreement until the pose has been confirmed."""
        self.is_steady = False
        """Whether a doubted pose has not strayed again for long, so that its position, if not its heading, is taken."""
        self._max_variance = max_heading_sigma**2
        self._past: deque[_PastPose] = deque(maxlen=_KEPT)
        self._reckoned, self._turn = 0j, 1 + 0j
        self._travel = self._disagreed_at = 0.0

    def restart(self) -> None:
        """The odometry has a gap."""
        self._past.clear()

    def release(self) -> None:
        """It spares the wait, but only driving confirms a pose: the release may be meant for another stop."""
        self.is_steady = bool(self.doubt)

    def compare(self, pose: PoseEstimate, reckoned: Pose, now: float) -> None:
        """Takes a pose whose position is certain, and the odometry's at that time."""
        place, here, sigma = complex(pose.x, pose.y), complex(*reckoned[:2]), largest_sigma(pose.covariance)
        self._travel += abs(here - self._reckoned) if self._past else 0.0
        self._reckoned = here
        for past in self._past:
            step = here - past.reckoned
            jump = abs(place - past.place - step * past.turn)
            if (
                self.doubt
                and past is self._past[0]
                and abs(step) >= _CONFIRMING_M
                and jump < _CONFIRMING_SHARE * abs(step)
            ):
                self.doubt, self.is_steady = "", False
            elif jump > _LEAST_JUMP_M:
                drift = abs(step) * (_DRIFT + _HEADING_SIGMAS * past.heading_sigma)
                if jump > max(_LEAST_JUMP_M, _SIGMAS * math.hypot(sigma, past.sigma)) + drift:
                    self._disagree(f"{jump:.1f} m", now)
                    break
        if 0 <= (variance := float(pose.covariance[2, 2])) <= self._max_variance:
            turn = cmath.rect(1, pose.yaw - reckoned[2])
            new = _PastPose(place, here, turn, sigma, math.sqrt(variance), self._travel)
            if self._past and (twist := abs(cmath.phase(turn / self._turn))) > _LEAST_TWIST_RAD:
                self._disagree(f"{math.degrees(twist):.0f}°", now)
            self._turn = turn
            self._keep(new)
        if self.doubt and abs(now - self._disagreed_at) >= _STEADY_S:
            self.is_steady = True

    def _disagree(self, amount: str, now: float) -> None:
        self.doubt, self.is_steady = f"a pose that has strayed {amount} from the odometry", False
        self._disagreed_at = now
        self.restart()

    def _keep(self, new: _PastPose) -> None:
        """One for each stretch of the way, or a better one for the last."""
        if not self._past or new.travel - (last := self._past[-1]).travel >= _SPACING_M:
            self._past.append(new)
        elif new.sigma < _BETTER_SHARE * last.sigma or new.heading_sigma < _BETTER_SHARE * last.heading_sigma:
            self._past[-1] = new
