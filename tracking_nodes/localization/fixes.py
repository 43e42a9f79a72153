"""Fixes from a stream of ranges, carried to one instant by odometry."""

import bisect
import math

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, between, compose, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Odometry, PoseEstimate, Ranges
from tracking_nodes.localization import multilateration as solver
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.known_errors import KnownErrors
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import LISTENER
from tracking_nodes.localization.screening import is_sound, screen_ranges
from tracking_nodes.localization.settings import FixSettings

_EXTRAPOLATION_S = 0.5
_USABLE_HEADING = 0.8**2
_REASONS = {
    solver.TOO_FEW: "no fix: fewer than three beacons",
    solver.COLLINEAR: "no fix: beacons in a line",
    solver.INCONSISTENT: "no fix: ranges disagree",
}


class Fixer:
    """Gathers ranges into rounds and solves each. No range is used in two fixes.

    A message with three beacons for every listener is a round of its own; otherwise a round ends when a link repeats.
    """

    def __init__(self, settings: FixSettings, beacon_map: BeaconMap, health: Health) -> None:
        self.settings, self.beacon_map, self.health = settings, beacon_map, health
        self._times: list[float] = []
        self._poses: list[Pose] = []
        self._round: dict[tuple[int, int], tuple[float, float]] = {}
        self._last_used: dict[tuple[int, int], float] = {}
        self._locate, self._known = solver.Locator(), KnownErrors(settings)

    def add_odometry(self, odometry: Odometry) -> None:
        times, poses = self._times, self._poses
        if not is_sound(odometry.time, odometry.pose):
            self.health.count("invalid odometry")
            return
        if times and times[-1] - 1 < odometry.time <= times[-1]:
            return
        if times and not math.dist(poses[-1][:2], odometry.pose[:2]) < 0.2 + 5 * (odometry.time - times[-1]):
            self.health.count("odometry jumps")
            times.clear()
            poses.clear()
        times.append(odometry.time)
        poses.append(odometry.pose)
        if odometry.time - times[0] > 2 * self.settings.fix_window + 4:
            del times[: len(times) // 2], poses[: len(poses) // 2]

    def add_ranges(self, message: Ranges) -> PoseEstimate | None:
        """The fix that this message completes, if any."""
        time, heard = message.time, {}
        for link, distance in screen_ranges(message, self.beacon_map, self.health):
            if self._last_used.get(link) == time:
                self.health.count("repeated messages")
            else:
                distance = self._known.corrected(distance, self.beacon_map.beacon_names[link[0]])
                heard[link], self._last_used[link] = (time, distance), time
        if not is_sound(time):
            return None
        window = self.settings.fix_window
        whole = len({beacon for beacon, _ in heard}) >= 3 and len({tag for _, tag in heard}) == len(
            self.beacon_map.tags
        )
        self._round = {link: kept for link, kept in self._round.items() if abs(time - kept[0]) <= window}
        fix = self._solve() if not whole and self._round.keys() & heard.keys() else None
        self._round |= heard
        return self._solve() if whole or len(self._round) >= solver.MOST_RANGES else fix

    def _pose_at(self, time: float) -> Pose | None:
        times = self._times
        if len(times) < 2 or not times[0] - _EXTRAPOLATION_S <= time <= times[-1] + _EXTRAPOLATION_S:
            return None
        after = min(max(bisect.bisect(times, time), 1), len(times) - 1)
        share = (time - times[after - 1]) / max(times[after] - times[after - 1], 1e-3)
        (x, y, yaw), end = self._poses[after - 1], self._poses[after]
        return x + share * (end[0] - x), y + share * (end[1] - y), yaw + share * wrap(end[2] - yaw)

    def _solve(self) -> PoseEstimate | None:
        links = list(self._round)
        now = max(time for time, _ in self._round.values())
        here, (times, distances), (beacons, tags) = (
            self._pose_at(now),
            np.transpose([*self._round.values()]),
            np.transpose(links),
        )
        rows = solver.range_rows(
            distances, self.beacon_map.beacons[beacons], self.beacon_map.tags[tags], self.settings.range_sigma
        )
        for row, time in zip(rows, times.tolist(), strict=True):
            if time != now:
                there, listener = self._pose_at(time), row["values"][LISTENER : LISTENER + 2]
                moved = between(here, there) if here and there else (0.0, 0.0, 0.0)
                doubt = (
                    priors.CARRYING_ERROR * math.hypot(*moved[:2])
                    if here and there
                    else priors.UNSEEN_SPEED * (now - time)
                )
                listener[:], row["place_variance"] = compose(moved, (listener[0], listener[1], 0.0))[:2], doubt**2
        result = solver.TOO_FEW
        if len(set(beacons)) >= 3:
            # After a rejection, enough must remain to show that the right range went.
            result, solution, centre = self._locate(rows, 3 + min(len(set(tags)), 2))
        if result != solver.FOUND:
            self.health.count(_REASONS[result])
            return None
        self._round = {}
        self.health.count("rejected ranges", (~rows["kept"]).sum())
        if not here:  # all the older ranges lag alike, which no residual shows
            solution["covariance"][:2, :2] += np.eye(2) * (priors.UNSEEN_SPEED * (now - times.mean())) ** 2
        return _base_pose(now, solution, centre, len(set(tags[rows["kept"]])) > 1)


def _base_pose(time: float, solution: Array, centre: Array, two_listeners: bool) -> PoseEstimate:
    """From the listeners' centre to the base, which lies on a circle about it as far as the heading is unknown."""
    (x, y, yaw), covariance = solution["unknowns"][:3].tolist(), solution["covariance"]
    aa, (arm_x, arm_y, _) = covariance[2, 2], compose((0.0, 0.0, yaw), (centre[0], centre[1], 0.0))
    if aa < _USABLE_HEADING:
        jacobian = np.array([[1, 0, arm_y], [0, 1, -arm_x], [0, 0, 1]])
        x, y, covariance = x - arm_x, y - arm_y, jacobian @ covariance @ jacobian.T
    covariance[:2, :2] += np.eye(2) * (arm_x**2 + arm_y**2) * min(aa / _USABLE_HEADING, 1) ** 2 / 2
    if aa >= _USABLE_HEADING or not two_listeners:
        covariance[2], covariance[:, 2], covariance[2, 2], yaw = 0, 0, UNKNOWN_VARIANCE, 0.0
    return PoseEstimate(time, x, y, wrap(yaw), covariance)
