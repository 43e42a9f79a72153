"""Where a robot was at its ranges' times, by another localizer."""

import numpy as np

from tracking_nodes.core.geometry import Array, rotated

_LONGEST_GAP_S, _AT_ONCE_S = 1.5, 0.15
"""Without odometry, poses are interpolated over the first, and else hold only for the second."""
_FARTHEST_M = 1.5
"""By odometry from the nearest pose. AMCL gives one each 0.25 m, and slam_toolbox each 0.5 m."""
_DRIFT = 0.04
"""Of the distance by odometry."""
_LOST_M = 0.5
"""A localizer that states a larger standard deviation has not converged."""


def poses_at(times: Array, poses: Array, odometry: Array) -> tuple[Array, Array]:
    """Rows of x, y and yaw, NaN where they are not known, and the standard deviation of what was filled in.

    `poses` and `odometry` are a `RangeLog`'s. A pose without a heading gives a yaw of NaN.
    """
    sigmas = np.sqrt(np.nan_to_num(poses["covariance"][:, (0, 1), (0, 1)]).clip(0).max(axis=1))
    poses = _by_time(poses[np.isfinite(poses["x"] + poses["y"]) & (sigmas < _LOST_M)])
    odometry = _by_time(odometry[np.isfinite(odometry["x"] + odometry["y"] + odometry["yaw"])])
    if not len(poses):
        return np.full((len(times), 3), np.nan), np.zeros(len(times))
    after = poses["time"].searchsorted(times).clip(0, len(poses) - 1)
    before = (after - (poses["time"][after] > times)).clip(0)
    waits = abs(poses["time"][[before, after]] - times)
    nearest = np.where(waits[0] < waits[1], before, after)
    between = (before != after) & (waits.sum(axis=0) <= _LONGEST_GAP_S)
    found, spreads = _interpolated(poses, times), np.zeros(len(times))
    found[~between & (waits.min(axis=0) > _AT_ONCE_S)] = np.nan
    if len(odometry) > 1 and np.isfinite(poses["yaw"]).all():
        then, now = _interpolated(odometry, poses["time"][nearest]), _interpolated(odometry, times)
        start = np.column_stack([poses[axis][nearest] for axis in ("x", "y", "yaw")])
        moved = rotated(now - then, start[:, 2] - then[:, 2])
        distances, span = np.hypot(*moved.T), odometry["time"][[0, -1]] + (-_AT_ONCE_S, _AT_ONCE_S)
        ends = np.array([times, poses["time"][nearest]])
        carried = (distances < _FARTHEST_M) & (ends.min(axis=0) >= span[0]) & (ends.max(axis=0) <= span[1])
        found[carried] = (start + np.column_stack([moved, (now - then)[:, 2]]))[carried]
        spreads[carried] = _DRIFT * distances[carried]
    return found, spreads


def _by_time(rows: Array) -> Array:
    return rows[np.argsort(rows["time"], kind="stable")]


def _interpolated(rows: Array, times: Array) -> Array:
    return np.column_stack(
        [np.interp(times, rows["time"], each) for each in (rows["x"], rows["y"], np.unwrap(rows["yaw"]))]
    )
