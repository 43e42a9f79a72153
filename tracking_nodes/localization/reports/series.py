"""A replay's estimates and its log's truth as the records that the live nodes would have published."""

from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import MAP_FRAME, Odometry, PoseEstimate, Track, Transform


def records_of(estimates: Array, truth: Array, robot: str = "") -> dict[str, list[Any]]:
    prefix, base = f"/{robot}".rstrip("/"), f"{robot}/base_link".lstrip("/")
    poses, tracks = zip(*map(pose_and_track, estimates), strict=True) if len(estimates) else ((), ())
    true = np.nan_to_num(np.column_stack([truth[name] for name in ("time", "x", "y", "yaw")])).tolist()
    return {
        f"{prefix}/pose": list(poses),
        f"{prefix}/track": list(tracks),
        f"{prefix}/truth": [Odometry(time, x, y, yaw, np.nan, np.nan, MAP_FRAME, base) for time, x, y, yaw in true],
        "/tf": [Transform(pose.time, MAP_FRAME, base, pose.pose) for pose in poses],
    }


def pose_and_track(estimate: Array) -> tuple[PoseEstimate, Track]:
    time, (x, y, yaw), covariance = float(estimate["time"]), estimate["pose"].tolist(), np.zeros((4, 4))
    covariance[:2, :2], covariance[2:, 2:] = estimate["covariance"][:2, :2], estimate["velocity_covariance"]
    vx, vy = estimate["velocity"].tolist()
    return PoseEstimate(time, x, y, yaw, estimate["covariance"].copy()), Track(time, x, y, vx, vy, covariance)
